#pragma once

#include <deque>

#include "services/estimator/initialization/start.h"

namespace otolith::estimator {

struct Alignment {
  Nanoseconds shift = 0;  // What puts a frame's time on the IMU's clock.
  std::optional<Eigen::Quaterniond> body_from_first;  // Of the first camera, if that was unknown.
};

// Lays the turns that a camera sees on those that the gyro feels. That finds a time offset far
// beyond the solver's reach and, by the hand-eye equation, an unknown rotation of the camera.
class TurnAligner {
 public:
  // How far it looks to either side of the present shift.
  static constexpr Nanoseconds kReach = 55 * kSecond / 100;

  TurnAligner(const Start& start, Nanoseconds shift);

  // `frame` has the time that ingest gave it. Only the samples up to `now` are used, so the result
  // does not depend on how far the IMU is ahead. Gives an alignment while one stands out.
  std::optional<Alignment> Add(const TrackedFrame& frame, const ImuBuffer& imu, Nanoseconds now);

  bool has_answered() const { return has_answered_; }
  // Whether more frames are unlikely to change that.
  bool settled() const { return settled_; }

  // The mean turn rates over one interval, in the first camera and in the body.
  struct Turn {
    Nanoseconds begin = 0;
    Nanoseconds end = 0;
    Eigen::Vector3d seen;
    std::vector<std::optional<Eigen::Vector3d>> felt;  // For each shift, once there are samples.
  };

 private:
  std::optional<Eigen::Vector3d> Seen(const TrackedFrame& from, const TrackedFrame& to) const;
  void Feel(const ImuBuffer& imu, Nanoseconds now);
  bool IsLively() const;
  std::optional<Alignment> Decide();

  Rig rig_;
  double tolerance_px_;
  std::vector<Nanoseconds> shifts_;  // Those that are tried.
  std::optional<TrackedFrame> last_;
  std::deque<Turn> turns_;
  int lively_turns_ = 0;
  bool has_answered_ = false;
  bool settled_ = false;
};

// The rig with its cameras turned together, about the first one, until that has this rotation.
Rig WithCameraRotation(Rig rig, const Eigen::Quaterniond& body_from_first);

}  // namespace otolith::estimator
