#include "services/estimator/estimator.h"

#include <stdexcept>

#include "common/files/trajectory.h"
#include "services/estimator/window/landmarks.h"

namespace otolith::estimator {
namespace {

bool IsFinite(const Estimate& estimate) {
  const NavState& state = estimate.state;
  return state.world_from_body.position.allFinite() &&
         state.world_from_body.rotation.coeffs().allFinite() && state.velocity.allFinite() &&
         state.biases.allFinite() && estimate.covariance.allFinite();
}

}  // namespace

Estimator::Estimator(const Rig& rig, const EstimatorSettings& settings, const BiasBelief& biases)
    : settings_(settings), initializer_(rig, settings, biases) {}

Estimator::Estimator(Window window, const EstimatorSettings& settings)
    : Estimator(window.rig, settings) {
  time_ = window.newest().time;
  window_ = std::move(window);
}

void Estimator::ReplacePrior(Prior prior, bool first_estimates) {
  window_.value().SetPrior(std::move(prior), first_estimates && settings_.fej);
}

std::optional<Estimate> Estimator::Process(const TrackedFrame& frame, const ImuBuffer& imu) {
  if (window_ && frame.time == window_->newest().time) RecognizeTracks(frame, *window_);
  if (time_ && frame.time <= *time_) return std::nullopt;
  const std::vector<ImuSample> interval = imu.Between(time_.value_or(frame.time), frame.time);
  time_ = frame.time;

  Estimate estimate;
  if (window_) {
    estimate = AddFrame(frame, interval, settings_, *window_);
  } else {
    window_ = initializer_.Add(frame, interval);
    if (!window_) return std::nullopt;
    estimate = Settle(settings_, *window_);
  }
  if (!IsFinite(estimate)) {
    throw std::runtime_error("the estimate diverged at " + FormatSeconds(frame.time) + " s");
  }
  return estimate;
}

}  // namespace otolith::estimator
