#include "common/geometry/linear_algebra.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/SVD>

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

Eigen::Matrix3d NearestRotation(const Eigen::Matrix3d& products) {
  const Eigen::JacobiSVD<Eigen::Matrix3d> svd(products, Eigen::ComputeFullU | Eigen::ComputeFullV);
  const Eigen::Vector3d signs(1, 1, svd.matrixU().determinant() * svd.matrixV().determinant());
  return svd.matrixU() * signs.asDiagonal() * svd.matrixV().transpose();
}

// Householder QR with column pivoting. The columns stay in their places, since callers go on with
// the rows alone, and it stops at an absolute tolerance, where Eigen's is relative to the largest
// pivot and so finds rank in pure rounding error.
Eigen::Index Triangularize(Eigen::MatrixXd& system, Eigen::Index columns) {
  // The squared lengths of what is left of each column. Once it has been the pivot, or if it is
  // empty, -1.
  Eigen::VectorXd lengths = system.colwise().squaredNorm();
  lengths = (lengths.array() == 0).select(-1, lengths);
  Eigen::Index rank = 0;
  while (rank < std::min(columns, system.rows())) {
    auto rest = system.bottomRows(system.rows() - rank);
    Eigen::Index pivot = 0;
    if (!(lengths.head(columns).maxCoeff(&pivot) >= 0)) break;
    lengths[pivot] = -1;
    Eigen::VectorXd reflector = rest.col(pivot);
    rest.col(pivot).setZero();
    const double length = std::copysign(reflector.norm(), reflector[0]);
    if (std::abs(length) <= kRankTolerance) continue;
    rest(0, pivot) = -length;
    reflector[0] += length;
    reflector /= std::sqrt(length * reflector[0]);
    for (Eigen::Index column = 0; column < system.cols(); ++column) {
      if (lengths[column] < 0) continue;
      const double along = reflector.dot(rest.col(column));
      if (along != 0) rest.col(column) -= along * reflector;
      lengths[column] = std::max(lengths[column] - rest(0, column) * rest(0, column), 0.0);
    }
    ++rank;
  }
  return rank;
}

}  // namespace otolith
