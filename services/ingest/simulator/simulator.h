#pragma once

#include <vector>

#include "services/ingest/simulator/flight.h"
#include "services/ingest/simulator/renderer.h"
#include "services/ingest/simulator/simulated_fixes.h"
#include "services/ingest/simulator/simulated_imu.h"
#include "services/ingest/simulator/simulated_rig.h"
#include "services/ingest/sources/frame_ticks.h"
#include "services/ingest/sources/reading_merger.h"
#include "services/ingest/sources/source.h"

namespace otolith::ingest {

// A flight through a room, seen by the simulated rig. The same settings give the same data.
class Simulator final : public Source {
 public:
  static constexpr Nanoseconds kStart = 1000 * kSecond;
  static constexpr Nanoseconds kFramePeriod = kSecond / 20;  // At the default rate.

  // Throws InputError for a bad calibration file or choice of cameras.
  explicit Simulator(const SimulatorSettings& settings, const SourceOptions& options = {});

  const Rig& rig() const override { return rig_; }
  const std::vector<int>& camera_numbers() const override { return camera_numbers_; }
  std::uint32_t frame_count() const override { return frame_count_ + ticks_.count(); }
  void SkipFramesThrough(Nanoseconds time) override;
  std::optional<ImuSample> NextImu() override;
  std::optional<Reading> NextReading() override { return readings_.Next(); }
  std::optional<ImageFrame> NextFrame() override;
  void VisitGroundTruth(const PoseVisitor& visit) override;

 private:
  void AddWheels(const Pose& body_from_wheel);
  Nanoseconds StampOf(Nanoseconds time) const {
    return time - FromSeconds(settings_.time_offset_s);
  }
  // The first time from this one on at which a camera takes an image, or else the end.
  Nanoseconds FrameFrom(Nanoseconds time) const;
  // `camera` is the rig's number for it.
  bool IsMissing(int camera, double seconds) const;
  void SkipRendering();  // Of the coming frame.
  Image Render(int camera, double seconds);

  SimulatorSettings settings_;
  Rig true_rig_;  // With all sensors, and so in the IMU's frame.
  Rig rig_;
  std::vector<int> camera_numbers_;
  Nanoseconds frame_period_;
  Nanoseconds imu_period_;
  std::uint32_t frame_count_ = 0;  // Of those with images.
  Nanoseconds end_;
  Flight flight_;
  Scene scene_;
  SimulatedImu imu_;
  ReadingMerger readings_;
  std::vector<Renderer> renderers_;
  FrameTicks ticks_;
  ImageSchedule schedule_;
  Nanoseconds imu_time_ = kStart;
  Nanoseconds frame_time_ = kStart;
};

}  // namespace otolith::ingest
