#include "common/geometry/linear_algebra.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace otolith {

Eigen::VectorXd UnitScales(const Eigen::VectorXd& diagonal) {
  return (diagonal.array() > 0).select(diagonal.array().rsqrt(), 1);
}

Spectrum Decompose(const Eigen::MatrixXd& scaled_information) {
  if (scaled_information.size() == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(scaled_information);
  return {solver.eigenvalues(), solver.eigenvectors(),
          (solver.eigenvalues().array() > kRankTolerance * kRankTolerance).count()};
}

Eigen::MatrixXd InverseRoot(const Eigen::MatrixXd& information, const Eigen::VectorXd& scales) {
  const Spectrum spectrum = Decompose(scales.asDiagonal() * information * scales.asDiagonal());
  return scales.asDiagonal() * spectrum.vectors.rightCols(spectrum.rank) *
         spectrum.values.tail(spectrum.rank).array().rsqrt().matrix().asDiagonal();
}

Eigen::MatrixXd PseudoInverse(const Eigen::MatrixXd& information, const Eigen::VectorXd& scales) {
  const Eigen::MatrixXd root = InverseRoot(information, scales);
  return root * root.transpose();
}

std::optional<Eigen::MatrixXd> SolvePositive(const Eigen::MatrixXd& matrix,
                                             const Eigen::MatrixXd& right_sides) {
  const Eigen::LLT<Eigen::MatrixXd> cholesky(matrix);
  if (cholesky.info() != Eigen::Success) return std::nullopt;
  return cholesky.solve(right_sides);
}

// Householder QR with column pivoting. The columns stay in their places, since callers go on with
// the rows alone, and it stops at an absolute tolerance, where Eigen's is relative to the largest
// pivot and so finds rank in pure rounding error.
Eigen::Index Triangularize(Eigen::MatrixXd& system, Eigen::Index columns) {
  Eigen::VectorXd workspace(system.cols());
  Eigen::VectorXd reflector;
  Eigen::Index rank = 0;
  for (; rank < std::min(columns, system.rows()); ++rank) {
    auto rest = system.bottomRows(system.rows() - rank);
    Eigen::Index pivot = 0;
    if (rest.leftCols(columns).colwise().norm().maxCoeff(&pivot) <= kRankTolerance) break;
    double tau = 0;
    double beta = 0;
    reflector.resize(rest.rows() - 1);
    rest.col(pivot).makeHouseholder(reflector, tau, beta);
    rest.applyHouseholderOnTheLeft(reflector, tau, workspace.data());
    rest.col(pivot).tail(rest.rows() - 1).setZero();
  }
  return rank;
}

}  // namespace otolith
