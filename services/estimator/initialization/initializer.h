#pragma once

#include "services/estimator/initialization/gnss_initializer.h"
#include "services/estimator/initialization/mono_initializer.h"
#include "services/estimator/initialization/rest_initializer.h"
#include "services/estimator/initialization/stereo_initializer.h"

namespace otolith::estimator {

// Finds a first window in whichever way the rig allows, and none while the camera's rotation is
// unknown.
class Initializer {
 public:
  explicit Initializer(Start start);

  // Gives the window once there is one.
  std::optional<Window> Add(const FrameData& data);
  // Whether the last one began at rest. Later frames then give one with a better scale.
  bool can_improve() const { return can_improve_; }
  void GiveUpImproving() { can_improve_ = false; }

  // Why there is none yet, in words that follow "waiting for".
  std::string waiting_for() const;

  const Start& start() const { return start_; }
  GnssInitializer& without_cameras() { return gnss_.value(); }

 private:
  Start start_;
  // Those that are at work.
  std::optional<GnssInitializer> gnss_;
  std::optional<StereoInitializer> stereo_;
  std::optional<MonoInitializer> mono_;
  std::optional<RestInitializer> at_rest_;
  bool can_improve_ = false;
};

}  // namespace otolith::estimator
