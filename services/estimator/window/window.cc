#include "services/estimator/window/window.h"

#include <algorithm>

namespace otolith::estimator {

const Observation* Landmark::LeftViewFrom(FrameId frame) const {
  const auto view = std::ranges::lower_bound(observations, frame, {}, &Observation::frame);
  const bool seen = view != observations.end() && view->frame == frame && view->camera == kLeft;
  return seen ? &*view : nullptr;
}

Window::Window(Rig calibration) : rig(std::move(calibration)) {
  for (int camera = 0; camera < std::ssize(rig.cameras); ++camera) {
    variables[ExtrinsicsKey(camera)] = {.value = ToValue(rig.cameras[camera].body_from_camera),
                                        .fixed = true};
  }
}

Pose Window::WorldFromBody(FrameId frame) const {
  return AsPose(variables.at(PoseKey(frame)).value.data());
}

Pose Window::WorldFromCamera(FrameId frame, int camera) const {
  return WorldFromBody(frame) * AsPose(variables.at(ExtrinsicsKey(camera)).value.data());
}

NavState Window::StateOf(const Frame& frame) const {
  return {frame.time, WorldFromBody(frame.id),
          Eigen::Vector3d(variables.at(VelocityKey(frame.id)).value.data()),
          Biases(variables.at(BiasesKey(frame.id)).value.data())};
}

void Window::SetState(FrameId frame, const NavState& state) {
  variables[PoseKey(frame)].value = ToValue(state.world_from_body);
  variables[VelocityKey(frame)].value = ToValue(state.velocity);
  variables[BiasesKey(frame)].value = ToValue(state.biases);
}

Nanoseconds Window::TimeOf(const Key& key) const {
  if (key.kind == Kind::kExtrinsics || key.kind == Kind::kLandmark) return 0;
  return std::ranges::lower_bound(frames, key.id, {}, &Frame::id)->time;
}

LandmarkPoint Window::PointOf(LandmarkId landmark) const {
  return DecodeLandmark(variables.at(LandmarkKey(landmark)).value.data());
}

void Window::Append(const NavState& state, std::shared_ptr<const Preintegration> imu) {
  if (frames.empty()) start_time = state.time;
  const FrameId id = frames.empty() ? 0 : newest().id + 1;
  frames.push_back({.id = id, .time = state.time, .imu = std::move(imu)});
  SetState(id, state);
}

void Window::SetPrior(Prior replacement, bool first_estimates) {
  prior = std::make_shared<Prior>(std::move(replacement));
  for (auto& [key, variable] : variables) variable.first_estimate.reset();
  for (size_t i = 0; first_estimates && i < prior->keys.size(); ++i) {
    const Key& key = prior->keys[i];
    if (key.kind != Kind::kExtrinsics) variables.at(key).first_estimate = prior->points[i];
  }
}

int Window::LandmarksInView() const {
  return static_cast<int>(std::ranges::count_if(
      tracked, [&](const auto& link) { return landmarks.at(link.second).host.has_value(); }));
}

}  // namespace otolith::estimator
