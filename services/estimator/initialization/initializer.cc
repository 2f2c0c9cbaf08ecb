#include "services/estimator/initialization/initializer.h"

#include "services/estimator/initialization/camera_rotation.h"
#include "services/estimator/initialization/gnss_initializer.h"
#include "services/estimator/initialization/mono_initializer.h"
#include "services/estimator/initialization/stereo_initializer.h"

namespace otolith::estimator {

// Those that are at work.
struct Initializer::Ways {
  std::optional<CameraRotationFinder> rotation;
  std::optional<GnssInitializer> gnss;
  std::optional<StereoInitializer> stereo;
  std::optional<MonoInitializer> mono;
};

Initializer::Initializer(Start start) : start_(std::move(start)), ways_(std::make_unique<Ways>()) {
  if (start_.rig.cameras.empty()) {
    ways_->gnss.emplace(start_);
  } else if (start_.rig.camera_rotation_unknown) {
    ways_->rotation.emplace(start_);
  } else if (start_.rig.is_stereo()) {
    ways_->stereo.emplace(start_);
  } else {
    ways_->mono.emplace(start_);
  }
}

Initializer::Initializer(Initializer&& other) noexcept = default;
Initializer& Initializer::operator=(Initializer&& other) noexcept = default;
Initializer::~Initializer() = default;

std::optional<Window> Initializer::Add(const FrameData& data) {
  auto& [rotation, gnss, stereo, mono] = *ways_;
  if (gnss) return gnss->Add(data);
  if (rotation) {
    const std::optional<Eigen::Quaterniond> found = rotation->Add(data);
    if (!found) return std::nullopt;
    Start turned = start_;
    turned.rig = WithCameraRotation(start_.rig, *found);
    for (auto& [key, guess] : turned.belief.calibration) {
      if (key.kind == Kind::kExtrinsics)
        guess.mean = ToValue(turned.rig.cameras[key.id].body_from_camera);
    }
    *this = Initializer(std::move(turned));
    return std::nullopt;
  }
  if (stereo) {
    if (std::optional<Window> window = stereo->Add(data)) return window;
    // While one camera is missing, or the pair is out of calibration, the left one must do.
    if (stereo->has_matches() || !start_.rig.has_imu()) {
      mono.reset();
    } else if (!mono) {
      mono.emplace(start_);
    }
  }
  return mono ? mono->Add(data) : std::nullopt;
}

std::string Initializer::waiting_for() const {
  const auto& [rotation, gnss, stereo, mono] = *ways_;
  if (rotation) return "turns about two axes, to find the camera's rotation";
  if (gnss) return gnss->waiting_for();
  return stereo ? stereo->waiting_for() : mono.value().waiting_for();
}

}  // namespace otolith::estimator
