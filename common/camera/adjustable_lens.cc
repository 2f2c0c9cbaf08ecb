#include "common/camera/adjustable_lens.h"

#include "common/camera/shifted_sphere.h"

namespace otolith {
namespace {

// Of one of the six among the lens's parameters. In the unified model, xi does what k1 does.
int PlaceOf(int number, const Lens& lens) {
  return number >= 4 && lens.model() == ShiftedSphere::kUnified ? number + 1 : number;
}

}  // namespace

AdjustableLens::AdjustableLens(std::shared_ptr<const Lens> lens) : lens_(std::move(lens)) {
  constexpr double kStep = 1e-6;
  std::vector<double> parameters = lens_->parameters();
  parameters.push_back(0);
  for (int i = 0; i < 6; ++i) numbers_[i] = parameters[PlaceOf(i, *lens_)];
  for (int i = 0; i < 2; ++i) {
    // Some parameters end at 0 or at 1, so the step leads away from the nearer.
    steps_[i] = numbers_[4 + i] > 0.5 ? -kStep : kStep;
    nudged_[i] = With(numbers_ + steps_[i] * Vector6d::Unit(4 + i));
  }
}

std::shared_ptr<const Lens> AdjustableLens::With(const Vector6d& numbers) const {
  std::vector<double> parameters = lens_->parameters();
  for (int i = 0; i < 6 && i < std::ssize(parameters); ++i)
    parameters[PlaceOf(i, *lens_)] = numbers[i];
  return MakeLens(lens_->model(), parameters);
}

Eigen::Matrix<double, 2, 6> AdjustableLens::Jacobian(const Eigen::Vector3d& point) const {
  Eigen::Matrix<double, 2, 6> jacobian = Eigen::Matrix<double, 2, 6>::Zero();
  const std::optional<Eigen::Vector2d> pixel = lens_->Project(point);
  if (!pixel) return jacobian;
  jacobian.leftCols<2>().diagonal() =
      (*pixel - numbers_.segment<2>(2)).cwiseQuotient(numbers_.head<2>());
  jacobian.middleCols<2>(2).setIdentity();
  for (int i = 0; i < 2; ++i)
    jacobian.col(4 + i) = (nudged_[i]->Project(point).value_or(*pixel) - *pixel) / steps_[i];
  return jacobian;
}

}  // namespace otolith
