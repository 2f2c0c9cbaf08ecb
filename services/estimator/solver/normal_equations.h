#pragma once

#include <Eigen/Core>

#include <vector>

#include "services/estimator/solver/problem.h"

namespace otolith::estimator {

// A variable that meets a landmark is cut into pieces of this many columns, and the last one is
// padded with zeros, so that the inner loops have fixed sizes.
constexpr int kPadded = 6;

// What is needed to find a landmark's step once the other variables' steps are known.
struct EliminatedLandmark {
  struct Coupling {
    int column = 0;
    Eigen::Matrix<double, kPadded, 3> information;  // Rows past the variable's size are 0.
  };

  Eigen::Matrix3d inverse;
  Eigen::Vector3d gradient = Eigen::Vector3d::Zero();
  std::vector<Coupling> couplings;

  Eigen::Vector3d Step(const Eigen::VectorXd& reduced_step) const;
};

// The linearized problem with its landmarks eliminated: its minimum has information * step equal
// to -gradient. The columns are those of Problem::reduced_keys.
struct ReducedSystem {
  Eigen::MatrixXd information;
  Eigen::VectorXd gradient;
  Eigen::VectorXd diagonal;                   // Of the information before the elimination.
  std::vector<EliminatedLandmark> landmarks;  // For each of the problem's clusters.
  double cost = 0;
};

// `damping` times its diagonal is added to each landmark's information. A landmark that is still
// singular is eliminated with a pseudo-inverse. The result is the same to the bit for any
// `threads`.
ReducedSystem Reduce(const Problem& problem, double damping, int threads);

}  // namespace otolith::estimator
