#pragma once

#include <set>

#include "common/config/estimator_settings.h"
#include "services/estimator/window/window.h"

namespace otolith::estimator {

// What leaves the window after a frame. A policy only chooses it; Retire does the algebra.
struct Leaving {
  // Frames that leave whole. What they saw of landmarks that stay is dropped.
  std::set<FrameId> frames;
  // Those among them whose IMU interval is joined to the next instead of being marginalized.
  std::set<FrameId> skipped;
  // Frames that lose their velocity and biases, and keep their pose.
  std::set<FrameId> motions;
  // Landmarks that are marginalized with all their observations.
  std::set<LandmarkId> landmarks;
};

// Applies the policy that the settings name. docs/marginalization.md describes both.
Leaving ChooseLeaving(const Window& window, const EstimatorSettings& settings);

}  // namespace otolith::estimator
