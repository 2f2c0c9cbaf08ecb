#pragma once

#include <vector>

#include "common/config/simulator_settings.h"
#include "services/ingest/simulator/flight.h"
#include "services/ingest/simulator/renderer.h"
#include "services/ingest/simulator/scene.h"
#include "services/ingest/simulator/simulated_imu.h"
#include "services/ingest/sources/source.h"

namespace otolith::ingest {

// Two forward-looking cameras 12 cm apart, with barrel distortion, and a MEMS IMU.
Rig SimulatedRig(int width, int height);

// A flight through a room, seen by that rig. The same settings give the same data.
class Simulator final : public Source {
 public:
  static constexpr Nanoseconds kStart = 1000 * kSecond;
  static constexpr Nanoseconds kFramePeriod = kSecond / 20;

  explicit Simulator(const SimulatorSettings& settings);

  const Rig& rig() const override { return rig_; }
  std::uint32_t frame_count() const override { return frame_count_; }
  void SkipFramesThrough(Nanoseconds time) override;
  std::optional<ImuSample> NextImu() override;
  std::optional<ImageFrame> NextFrame() override;
  void VisitGroundTruth(const PoseVisitor& visit) override;

 private:
  Rig rig_;
  std::uint32_t frame_count_;
  Nanoseconds end_;
  Flight flight_;
  Scene scene_;
  SimulatedImu imu_;
  std::vector<Renderer> renderers_;
  Nanoseconds imu_time_ = kStart;
  Nanoseconds frame_time_ = kStart;
};

}  // namespace otolith::ingest
