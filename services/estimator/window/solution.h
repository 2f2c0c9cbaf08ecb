#pragma once

#include <optional>

#include "common/config/estimator_settings.h"
#include "services/estimator/solver/problem.h"
#include "services/estimator/window/window.h"

namespace otolith::estimator {

enum class Effort {
  kRoutine,   // The window is near its minimum, and the next frame solves again.
  kThorough,  // A poor prediction or a new fix may have put it far from there.
  kFirst,     // The same, with nothing of the calibration held still.
};

// Solves a window, stores its values and uncertainty in it, and keeps what else can be asked.
class Solution {
 public:
  Solution(Effort effort, const EstimatorSettings& settings, Window& window);

  // The variables must be free, and in some factor.
  Eigen::MatrixXd Covariance(std::span<const Key> keys) const;

 private:
  void Release(const Prior& hold);
  Uncertainty UncertaintyOf(const Window& window) const;

  Factors factors_;
  std::optional<Problem> problem_;
  Eigen::MatrixXd information_;
};

}  // namespace otolith::estimator
