#include "common/camera/lens.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "common/camera/equidistant.h"
#include "common/camera/extended_unified.h"
#include "common/camera/field_of_view.h"
#include "common/camera/pinhole_radtan.h"
#include "common/camera/shifted_sphere.h"
#include "common/runtime/errors.h"

namespace otolith {

double Lens::FocalLength() const { return ProjectJacobian(Eigen::Vector3d::UnitZ())(0, 0); }

std::shared_ptr<const Lens> MakeLens(std::string_view model, std::span<const double> parameters) {
  if (!std::ranges::all_of(parameters, [](double value) { return std::isfinite(value); })) {
    throw InputError("a lens parameter is not finite");
  }
  const auto require = [&](size_t count) {
    if (parameters.size() == count) return;
    throw InputError(fmt::format("the lens model '{}' takes {} parameters, not {}", model, count,
                                 parameters.size()));
  };
  if (model == PinholeRadtan::kModel) {
    if (parameters.size() == 8 || parameters.size() == 9)
      return std::make_shared<PinholeRadtan>(parameters);
    throw InputError("a pinhole lens needs 4 intrinsics and 4 or 5 distortion coefficients");
  }
  if (model == PinholeRadtan::kRational) {
    require(12);
    return std::make_shared<PinholeRadtan>(parameters);
  }
  if (model == FieldOfView::kModel) {
    require(5);
    return std::make_shared<FieldOfView>(parameters);
  }
  if (model == Equidistant::kModel) {
    require(8);
    return std::make_shared<Equidistant>(parameters);
  }
  if (model == ExtendedUnified::kModel) {
    require(6);
    return std::make_shared<ExtendedUnified>(parameters);
  }
  if (model == ShiftedSphere::kUnified || model == ShiftedSphere::kDoubleSphere) {
    require(model == ShiftedSphere::kUnified ? 9 : 6);
    return std::make_shared<ShiftedSphere>(model, parameters);
  }
  throw InputError(fmt::format("unknown lens model '{}'", model));
}

}  // namespace otolith
