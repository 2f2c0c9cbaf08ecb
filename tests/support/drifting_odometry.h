#pragma once

#include <deque>

#include "services/ingest/simulator/flight.h"
#include "services/ingest/simulator/renderer.h"
#include "services/mapper/mapper.h"

namespace otolith::testing {

constexpr double kLapSeconds = 18;  // Of the simulator's drive.

struct DriftOptions {
  SimulatorSettings simulator{
      .rest_s = 0, .width = 376, .height = 240, .motion = SimulatedMotion::kDrive};
  double first_s = 0;  // Along the path.
  std::uint32_t epoch = 0;
  double turn_per_metre = 0;  // By which the heading drifts.
  std::optional<Pose> enu_from_room;
};

// What an estimator would tell a mapper of the simulator's room, made from the truth and a known
// drift. Each frame is a keyframe. Its world begins at its first pose.
class DriftingOdometry {
 public:
  static constexpr double kPeriod = 0.5;  // s
  static constexpr Geodetic kOrigin{48, 11, 500};

  struct Step {
    OdometryUpdate update;
    ImageFrame images;
  };

  explicit DriftingOdometry(const DriftOptions& options);

  const Rig& rig() const { return rig_; }
  Step Next();
  // Gives a mapper the keyframes of so long, and then empties the window.
  void Feed(mapper::Mapper& mapper, double seconds);

  Pose RoomFromBody(Nanoseconds time) const { return flight_.WorldFromBody(ToSeconds(time)); }

 private:
  KeyframeArrival Arrival(const Pose& room_from_body, OdometryFrame& frame);
  std::vector<KeyframeLandmark> Track(const Pose& room_from_body, const mapper::View& view);

  DriftOptions options_;
  Rig rig_;
  ingest::Scene scene_;
  ingest::Flight flight_;
  ingest::Renderer renderer_;
  Nanoseconds time_;
  std::optional<Pose> world_from_last_;
  std::map<std::uint64_t, Eigen::Vector3d> landmarks_;  // Those that are tracked, in the room.
  std::uint64_t next_landmark_ = 0;
  std::deque<KeyframeDeparture> window_;
};

}  // namespace otolith::testing
