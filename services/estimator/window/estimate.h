#pragma once

#include <optional>
#include <string>

#include "services/estimator/window/window.h"

namespace otolith::estimator {

// The numbers are those of v1::Health.
enum class Health { kGood = 1, kCoasting = 2, kLost = 3 };

// A frame's state, as estimated while that frame was the newest.
struct Estimate {
  NavState state;
  Matrix15d covariance = Matrix15d::Zero();
  std::optional<GlobalEstimate> global;
  bool inertial = true;  // Otherwise the biases are those of the motion model.
  // Up to when this state, or one that is propagated from it, is good, and not yet lost.
  Nanoseconds good_until = 0;
  Nanoseconds usable_until = 0;
  Nanoseconds stamp = 0;  // As the source gave it to the frame.
  // Whether it may be of another time than it says, and so is not to be served.
  bool provisional = false;
  ImuModel model;  // By which it is propagated.

  Health health() const { return HealthAt(state.time); }
  Health HealthAt(Nanoseconds time) const {
    if (time <= good_until) return Health::kGood;
    return time <= usable_until ? Health::kCoasting : Health::kLost;
  }
};

// Of the newest frame of a solved window.
Estimate EstimateOf(const Window& window);

bool IsFinite(const Window& window);

// Why that estimate cannot be trusted any more. Empty if it can.
std::string WhyLost(const Window& window);

}  // namespace otolith::estimator
