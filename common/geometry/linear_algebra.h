#pragma once

#include <Eigen/Core>

#include <optional>

// The dense decompositions, in one file because each takes long to compile.
namespace otolith {

// With a Jacobian's columns scaled to length 1, a direction whose singular value is below this
// carries no information. An information matrix's eigenvalues are held against its square, which
// is about a thousand times their rounding error.
constexpr double kRankTolerance = 1e-6;

// Factors that bring an information matrix with this diagonal to a diagonal of ones.
// A zero, from a variable that nothing constrains, gets 1.
Eigen::VectorXd UnitScales(const Eigen::VectorXd& diagonal);

// Of a symmetric matrix, with the eigenvalues in increasing order.
struct Spectrum {
  Eigen::VectorXd values;
  Eigen::MatrixXd vectors;
  Eigen::Index rank = 0;  // The number of eigenvalues above kRankTolerance squared.
};
Spectrum Decompose(const Eigen::MatrixXd& scaled_information);

// An inverse that ignores the directions without information, whatever the variables' units.
// `scales` are UnitScales of the matrix as it was before anything was eliminated from it.
Eigen::MatrixXd PseudoInverse(const Eigen::MatrixXd& information, const Eigen::VectorXd& scales);

// A matrix R for which R R^T is that pseudo-inverse.
Eigen::MatrixXd InverseRoot(const Eigen::MatrixXd& information, const Eigen::VectorXd& scales);

// Solves by Cholesky decomposition. Gives nothing unless the matrix is positive definite.
std::optional<Eigen::MatrixXd> SolvePositive(const Eigen::MatrixXd& matrix,
                                             const Eigen::MatrixXd& right_sides);

// The rotation R that brings the R b closest to the a, from the sum of the products a b^T.
Eigen::Matrix3d NearestRotation(const Eigen::Matrix3d& products);

// Reflects the rows of `system` so that only its first few have anything left in the first
// `columns` columns, and returns their number. Those columns are scaled to length 1 or less.
Eigen::Index Triangularize(Eigen::MatrixXd& system, Eigen::Index columns);

}  // namespace otolith
