#include "services/estimator/initialization/initializer.h"

#include "common/runtime/errors.h"

namespace otolith::estimator {

Initializer::Initializer(Start start) : start_(std::move(start)) {
  if (start_.rig.cameras.empty()) {
    gnss_.emplace(start_);
  } else if (start_.rig.camera_rotation_unknown) {
    rotation_.emplace(start_);
  } else if (!FindStereoPairs(start_.rig.cameras).empty()) {
    stereo_.emplace(start_);
  } else if (start_.rig.has_imu()) {
    mono_.emplace(start_);
  } else {
    throw InputError("without an IMU the rig needs two cameras whose views overlap");
  }
}

std::optional<Window> Initializer::Add(const FrameData& data) {
  if (gnss_) return gnss_->Add(data);
  if (rotation_) {
    const std::optional<Eigen::Quaterniond> found = rotation_->Add(data);
    if (!found) return std::nullopt;
    Start turned = start_;
    turned.rig = WithCameraRotation(start_.rig, *found);
    for (auto& [key, guess] : turned.belief.calibration) {
      if (key.kind == kExtrinsicsKind)
        guess.mean = ToValue(turned.rig.cameras[key.id].body_from_camera);
    }
    *this = Initializer(std::move(turned));
    return std::nullopt;
  }
  if (stereo_) {
    if (std::optional<Window> window = stereo_->Add(data)) return window;
    // While a camera of each pair is missing, or they are out of calibration, one must do.
    if (stereo_->has_matches() || !start_.rig.has_imu()) {
      mono_.reset();
    } else if (!mono_) {
      mono_.emplace(start_);
    }
  }
  return mono_ ? mono_->Add(data) : std::nullopt;
}

std::string Initializer::waiting_for() const {
  if (rotation_) return "turns about two axes, to find the camera's rotation";
  if (gnss_) return gnss_->waiting_for();
  return stereo_ ? stereo_->waiting_for() : mono_.value().waiting_for();
}

}  // namespace otolith::estimator
