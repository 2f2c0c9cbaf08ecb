#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "common/files/trajectory.h"
#include "common/sensors/image.h"
#include "common/sensors/reading.h"
#include "common/sensors/rig.h"
#include "services/ingest/sources/source_options.h"

namespace otolith::ingest {

// A recording or a simulation. Each Next call gives its stream in increasing time, and nothing at
// the end. The frames may be read on another thread than the IMU samples.
class Source {
 public:
  using PoseVisitor = std::function<void(const StampedPose&)>;

  virtual ~Source() = default;

  virtual const Rig& rig() const = 0;
  virtual const std::vector<int>& camera_numbers() const = 0;  // As in SensorChoice.
  virtual std::uint32_t frame_count() const = 0;

  // Leaves out the coming frames up to and including `time`, also from frame_count.
  virtual void SkipFramesThrough(Nanoseconds time) = 0;

  virtual std::optional<ImuSample> NextImu() = 0;
  virtual std::optional<Reading> NextReading() = 0;  // In the order in which they are received.
  // With the cameras' own stamps. Those of FrameTicks are among them.
  virtual std::optional<ImageFrame> NextFrame() = 0;

  // Visits the true poses of the body, if the source has them. They are for scoring a run, and
  // never go down the pipeline.
  virtual void VisitGroundTruth(const PoseVisitor& visit) = 0;
};

}  // namespace otolith::ingest
