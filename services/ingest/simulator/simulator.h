#pragma once

#include <vector>

#include "services/ingest/simulator/flight.h"
#include "services/ingest/simulator/renderer.h"
#include "services/ingest/simulator/simulated_fixes.h"
#include "services/ingest/simulator/simulated_imu.h"
#include "services/ingest/simulator/simulated_rig.h"
#include "services/ingest/sources/frame_ticks.h"
#include "services/ingest/sources/source.h"

namespace otolith::ingest {

// A flight through a room, seen by the simulated rig. The same settings give the same data.
class Simulator final : public Source {
 public:
  static constexpr Nanoseconds kStart = 1000 * kSecond;
  static constexpr Nanoseconds kFramePeriod = kSecond / 20;  // At the default rate.

  // Throws InputError for a bad calibration file.
  explicit Simulator(const SimulatorSettings& settings, const SourceOptions& options = {});

  const Rig& rig() const override { return rig_; }
  std::uint32_t frame_count() const override { return ticks_ ? ticks_->count() : frame_count_; }
  void SkipFramesThrough(Nanoseconds time) override;
  std::optional<ImuSample> NextImu() override;
  std::optional<Fix> NextFix() override { return fixes_.Next(); }
  std::optional<ImageFrame> NextFrame() override;
  void VisitGroundTruth(const PoseVisitor& visit) override;

 private:
  Nanoseconds NextStamp() const { return frame_time_ - FromSeconds(settings_.time_offset_s); }
  bool IsMissing(int camera, double seconds) const;
  Image Render(int camera, double seconds);

  SimulatorSettings settings_;
  Rig true_rig_;  // With all sensors, and so in the IMU's frame.
  Rig rig_;
  Nanoseconds frame_period_;
  Nanoseconds imu_period_;
  std::uint32_t frame_count_;
  Nanoseconds end_;
  Flight flight_;
  Scene scene_;
  SimulatedImu imu_;
  SimulatedFixes fixes_;
  std::vector<Renderer> renderers_;
  std::optional<FrameTicks> ticks_;
  Nanoseconds imu_time_ = kStart;
  Nanoseconds frame_time_ = kStart;
};

}  // namespace otolith::ingest
