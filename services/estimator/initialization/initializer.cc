#include "services/estimator/initialization/initializer.h"

#include "common/runtime/errors.h"

namespace otolith::estimator {

Initializer::Initializer(Start start) : start_(std::move(start)) {
  if (start_.rig.camera_rotation_unknown && !start_.rig.cameras.empty()) return;
  if (start_.rig.cameras.empty()) {
    gnss_.emplace(start_);
  } else if (!FindStereoPairs(start_.rig.cameras).empty()) {
    stereo_.emplace(start_);
  } else if (start_.rig.has_imu()) {
    mono_.emplace(start_);
    at_rest_.emplace(start_);
  } else {
    throw InputError("without an IMU the rig needs two cameras whose views overlap");
  }
}

std::optional<Window> Initializer::Add(const FrameData& data) {
  if (gnss_) return gnss_->Add(data);
  if (stereo_) {
    if (std::optional<Window> window = stereo_->Add(data)) return window;
    // While a camera of each pair is missing, or they are out of calibration, one must do.
    if (stereo_->has_matches() || !start_.rig.has_imu()) {
      mono_.reset();
    } else if (!mono_) {
      mono_.emplace(start_);
    }
  }
  if (!mono_) return std::nullopt;
  std::optional<Window> window = mono_->Add(data);
  if (window) {
    can_improve_ = false;
  } else if (at_rest_ && !can_improve_) {
    window = at_rest_->Add(data);
    can_improve_ = window.has_value();
  }
  return window;
}

std::string Initializer::waiting_for() const {
  if (gnss_) return gnss_->waiting_for();
  if (stereo_) return stereo_->waiting_for();
  return mono_ ? mono_->waiting_for() : "turns about two axes, to find the camera's rotation";
}

}  // namespace otolith::estimator
