#include "services/estimator/window/window.h"

#include <algorithm>

namespace otolith::estimator {

const Observation* Landmark::ViewFrom(FrameId frame) const {
  const auto view = std::ranges::lower_bound(observations, frame, {}, &Observation::frame);
  return view != observations.end() && view->frame == frame ? &*view : nullptr;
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
  const Pose mounting = AsPose(variables.at(ExtrinsicsKey(camera)).value.data());
  const auto offset = variables.find(kTimeOffsetKey);
  if (offset == variables.end()) return WorldFromBody(frame) * mounting;
  return WorldFromBody(frame) * ExposureOf(frame).Shift(offset->second.value[0]) * mounting;
}

Exposure Window::ExposureOf(FrameId frame) const {
  const Frame& found = FrameOf(frame);
  return {rig.time_offset_s + ToSeconds(found.shift), found.twist};
}

std::optional<Pose> Window::EnuFromWorld() const {
  const auto variable = variables.find(kGeoreferenceKey);
  if (variable == variables.end()) return std::nullopt;
  return AsPose(variable->second.value.data()) * georeference.datum_from_world;
}

const Frame& Window::FrameOf(FrameId id) const {
  return *std::ranges::lower_bound(frames, id, {}, &Frame::id);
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
  return IsOfFrame(key.kind) ? FrameOf(key.id).time : 0;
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
    if (IsOfFrame(key.kind)) variables.at(key).first_estimate = prior->points[i];
  }
}

void Window::Introduce(const Key& key, const Value& value, const Eigen::MatrixXd& whitening) {
  variables[key] = {value};
  const auto wider = std::make_shared<Prior>(*prior);
  wider->Append(key, value, whitening);
  prior = wider;
}

int Window::LandmarksInView() const {
  return static_cast<int>(std::ranges::count_if(
      tracked, [&](const auto& link) { return landmarks.at(link.second).host.has_value(); }));
}

}  // namespace otolith::estimator
