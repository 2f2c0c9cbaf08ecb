#include "common/camera/lens.h"

#include <fmt/core.h>

#include "common/camera/pinhole_radtan.h"
#include "common/runtime/errors.h"

namespace otolith {

double Lens::FocalLength() const { return ProjectJacobian(Eigen::Vector3d::UnitZ())(0, 0); }

std::shared_ptr<const Lens> MakeLens(std::string_view model, std::span<const double> parameters) {
  if (model == PinholeRadtan::kModel) return std::make_shared<PinholeRadtan>(parameters);
  throw InputError(fmt::format("unknown lens model '{}'", model));
}

}  // namespace otolith
