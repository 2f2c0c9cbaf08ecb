#pragma once

#include <memory>
#include <set>
#include <vector>

#include "services/estimator/graph/nav_state.h"
#include "services/estimator/graph/prior.h"

namespace otolith::estimator {

struct Frame {
  FrameId id = 0;
  Nanoseconds time = 0;
  bool keyframe = false;
  // Whether it had a pose-only update, and no solve. It then leaves with the next frame.
  bool pose_only = false;
};

struct Guess {
  Value mean;
  Tangent sigma;
  bool held = false;  // As in Variable.
  // The same if no variable is taken as held. Empty until a review has found it.
  Tangent overall_sigma;

  const Tangent& StatedSigma() const { return overall_sigma.size() > 0 ? overall_sigma : sigma; }
};

// What is believed of each calibration variable that is estimated.
using CalibrationBelief = std::map<Key, Guess>;

// The window's frames, its variables and its prior. The sensors make the other factors.
class Graph {
 public:
  // Oldest first, and so in increasing id.
  const std::vector<Frame>& frames() const { return frames_; }
  const Frame& newest() const { return frames_.back(); }
  const Frame& previous() const { return frames_.end()[-2]; }
  // The last frame before the newest that was solved with the window.
  const Frame& LastSolved() const { return frames_.end()[previous().pose_only ? -3 : -2]; }
  const Frame* LastKeyframe() const;  // Null if there is none.
  // Of the frame that a variable belongs to, which must be in the window. 0 if it is of no frame.
  Nanoseconds TimeOf(const Key& key) const;

  void Append(const Frame& frame) { frames_.push_back(frame); }
  void MakeKeyframe(FrameId id);
  void MarkPoseOnly() { frames_.back().pose_only = true; }
  void RemoveFrames(const std::set<FrameId>& ids);  // Their variables stay.

  const Variables& variables() const { return variables_; }
  bool Has(const Key& key) const { return variables_.contains(key); }
  const Value& ValueOf(const Key& key) const { return variables_.at(key).value; }
  Pose PoseOf(const Key& key) const { return AsPose(ValueOf(key).data()); }
  Pose WorldFromBody(FrameId frame) const { return PoseOf(PoseKey(frame)); }
  // Whether the frame still has its velocity and biases, which StateOf needs.
  bool HasMotion(FrameId frame) const { return Has(VelocityKey(frame)); }
  NavState StateOf(const Frame& frame) const;

  // These add the variable if there is none.
  void Set(const Key& key, const Value& value);
  void Fix(const Key& key, const Value& value) { variables_[key] = {value, {}, true}; }
  void SetState(FrameId frame, const NavState& state);
  void Erase(const Key& key);

  const std::shared_ptr<const Prior>& prior() const { return prior_; }
  bool InPrior(const Key& key) const;
  // With `first_estimates`, the prior's linearization points become those of its frames' states.
  // Other variables are left out, since they may start far from the truth.
  void SetPrior(Prior replacement, bool first_estimates);
  // Frees or adds a variable that is not in the prior, and enters it there at this value.
  void Introduce(const Key& key, const Value& value, const Eigen::MatrixXd& whitening);

  // The calibration variables that are estimated, be they held or free.
  const CalibrationBelief& calibration() const { return calibration_; }
  bool IsFree(const Key& key) const {
    return calibration_.contains(key) && !calibration_.at(key).held;
  }
  void SetCalibration(const Key& key, const Guess& guess);
  // Estimates these from here on, unless the prior has them already. Without a `whitening` of their
  // joint prior, they are independent.
  void Calibrate(const CalibrationBelief& joint, const Eigen::MatrixXd& whitening = {});
  void Release(const Key& key);  // Frees a held one.
  // Takes them as known, at their values. They must then be entered again.
  void DropHeldFromPrior();

  // Two ways for a calibration variable of one number to change with time. The first adds `factor`
  // times another such variable to it, and the second a noise of this variance.
  void Advance(const Key& key, const Key& rate, double factor);
  void Diffuse(const Key& key, double variance);

  // Of the newest frame's state, or of the one before until the newest is located.
  const Matrix15d& covariance() const { return covariance_; }
  void SetCovariance(const Matrix15d& covariance) { covariance_ = covariance; }
  // What a state's covariance lacks for taking the held variables as known, as last reviewed.
  const Matrix15d& held_covariance() const { return held_covariance_; }
  void SetHeldCovariance(const Matrix15d& covariance) { held_covariance_ = covariance; }

  // Restates all of it in another world. No cost changes.
  void MoveWorld(const Pose& new_from_old);
  // Moves the prior's linearization points, and the first estimates with them, to the present
  // values. A shift or turn of the whole world still costs what it did.
  void Relinearize();

 private:
  std::vector<Frame> frames_;
  Variables variables_;
  std::shared_ptr<const Prior> prior_ = std::make_shared<Prior>();
  CalibrationBelief calibration_;  // It repeats what `variables_` has of them.
  Matrix15d covariance_ = Matrix15d::Zero();
  Matrix15d held_covariance_ = Matrix15d::Zero();
};

}  // namespace otolith::estimator
