#include "services/estimator/graph/graph.h"

#include <algorithm>

namespace otolith::estimator {

const Frame* Graph::LastKeyframe() const {
  const auto last = std::ranges::find_if(frames_.rbegin(), frames_.rend(), &Frame::keyframe);
  return last == frames_.rend() ? nullptr : &*last;
}

Nanoseconds Graph::TimeOf(const Key& key) const {
  return IsOfFrame(key.kind) ? std::ranges::find(frames_, key.id, &Frame::id)->time : 0;
}

void Graph::MakeKeyframe(FrameId id) {
  std::ranges::find(frames_, id, &Frame::id)->keyframe = true;
}

void Graph::RemoveFrames(const std::set<FrameId>& ids) {
  std::erase_if(frames_, [&](const Frame& frame) { return ids.contains(frame.id); });
}

NavState Graph::StateOf(const Frame& frame) const {
  return {frame.time, WorldFromBody(frame.id),
          Eigen::Vector3d(ValueOf(VelocityKey(frame.id)).data()),
          Biases(ValueOf(BiasesKey(frame.id)).data())};
}

void Graph::Set(const Key& key, const Value& value) {
  variables_[key].value = value;
  if (const auto guess = calibration_.find(key); guess != calibration_.end())
    guess->second.mean = value;
}

void Graph::SetState(FrameId frame, const NavState& state) {
  Set(PoseKey(frame), ToValue(state.world_from_body));
  Set(VelocityKey(frame), ToValue(state.velocity));
  Set(BiasesKey(frame), ToValue(state.biases));
}

void Graph::Erase(const Key& key) {
  variables_.erase(key);
  calibration_.erase(key);
}

bool Graph::InPrior(const Key& key) const { return std::ranges::count(prior_->keys, key) > 0; }

void Graph::SetPrior(Prior replacement, bool first_estimates) {
  prior_ = std::make_shared<Prior>(std::move(replacement));
  for (auto& [key, variable] : variables_) variable.first_estimate.reset();
  for (size_t i = 0; first_estimates && i < prior_->keys.size(); ++i) {
    const Key& key = prior_->keys[i];
    if (IsOfFrame(key.kind)) variables_.at(key).first_estimate = prior_->points[i];
  }
}

void Graph::Introduce(const Key& key, const Value& value, const Eigen::MatrixXd& whitening) {
  variables_[key] = {value};
  const auto wider = std::make_shared<Prior>(*prior_);
  wider->Append(key, value, whitening);
  prior_ = wider;
}

}  // namespace otolith::estimator
