#include "common/geometry/linear_algebra.h"
#include "services/estimator/marginalization/elimination.h"
#include "services/estimator/solver/normal_equations.h"

namespace otolith::estimator {

LinearCost EliminateBySchur(const Problem& problem, const ColumnSplit& split, int threads) {
  const ReducedSystem system = Reduce(problem, 0, threads);
  const Eigen::VectorXd all_scales = UnitScales(system.diagonal);
  const auto& [leaving, staying] = split;

  // Going through the inverse's root, and not the inverse, keeps the rounding error of an
  // ill-conditioned leaving block out of the directions that should stay free.
  const Eigen::MatrixXd root =
      InverseRoot(system.information(leaving, leaving), all_scales(leaving));
  const Eigen::MatrixXd coupling = Eigen::MatrixXd(system.information(staying, leaving)) * root;
  const Eigen::MatrixXd information =
      system.information(staying, staying) - coupling * coupling.transpose();
  const Eigen::VectorXd leaving_gradient =
      root.transpose() * Eigen::VectorXd(system.gradient(leaving));
  const Eigen::VectorXd gradient = system.gradient(staying) - coupling * leaving_gradient;

  // With the scaled H = U S U^T: J = S^(1/2) U^T and r = S^(-1/2) U^T b.
  const Eigen::VectorXd scales = all_scales(staying);
  const Spectrum spectrum = Decompose(scales.asDiagonal() * information * scales.asDiagonal());
  const Eigen::VectorXd singular = spectrum.values.tail(spectrum.rank).cwiseSqrt();
  const Eigen::MatrixXd directions = spectrum.vectors.rightCols(spectrum.rank).transpose();
  return {singular.asDiagonal() * directions * scales.cwiseInverse().asDiagonal(),
          (directions * scales.cwiseProduct(gradient)).cwiseQuotient(singular)};
}

}  // namespace otolith::estimator
