#include "common/camera/lens_description.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "common/camera/equidistant.h"
#include "common/camera/extended_unified.h"
#include "common/camera/field_of_view.h"
#include "common/camera/pinhole_radtan.h"
#include "common/camera/shifted_sphere.h"

namespace otolith {
namespace {

struct LensNames {
  std::string_view model;
  std::string_view camera_model;
  std::string_view distortion_model;
  int own_parameters;
};

constexpr std::array kLensNames{
    LensNames{PinholeRadtan::kModel, "pinhole", "radtan", 0},
    LensNames{PinholeRadtan::kRational, "pinhole", "rational", 0},
    LensNames{FieldOfView::kModel, "pinhole", "fov", 0},
    LensNames{Equidistant::kModel, "pinhole", "equidistant", 0},
    LensNames{ShiftedSphere::kUnified, "omni", "radtan", 1},
    LensNames{ExtendedUnified::kModel, "eucm", "none", 2},
    LensNames{ShiftedSphere::kDoubleSphere, "ds", "none", 2},
};

}  // namespace

LensDescription DescribeLens(const Lens& lens) {
  const LensNames& names = *std::ranges::find(kLensNames, lens.model(), &LensNames::model);
  std::vector<double> numbers = lens.parameters();
  // Other programs take a pinhole's k3 only if they have to.
  if (names.model == PinholeRadtan::kModel && numbers.back() == 0) numbers.pop_back();
  const auto distortion = numbers.begin() + 4 + names.own_parameters;
  std::rotate(numbers.begin(), numbers.begin() + 4, distortion);
  return {std::string(names.camera_model),
          {numbers.begin(), distortion},
          std::string(names.distortion_model),
          {distortion, numbers.end()}};
}

std::shared_ptr<const Lens> MakeLens(const LensDescription& description) {
  const auto& [camera_model, intrinsics, distortion_model, distortion] = description;
  const bool undistorted = distortion_model == "none";
  const auto* names = std::ranges::find_if(kLensNames, [&](const LensNames& candidate) {
    return candidate.camera_model == description.camera_model &&
           (undistorted || candidate.distortion_model == description.distortion_model);
  });
  if (names == kLensNames.end()) {
    throw InputError(fmt::format("the camera model '{}' does not go with the distortion '{}'",
                                 camera_model, distortion_model));
  }
  if (std::ssize(intrinsics) != 4 + names->own_parameters) {
    throw InputError(fmt::format("the camera model '{}' has {} intrinsics, not {}", camera_model,
                                 4 + names->own_parameters, intrinsics.size()));
  }
  std::vector<double> numbers = intrinsics;
  std::ranges::rotate(numbers, numbers.begin() + names->own_parameters);
  numbers.insert(numbers.end(), distortion.begin(), distortion.end());
  if (undistorted && names->distortion_model != "none") numbers.resize(intrinsics.size() + 4);
  return MakeLens(names->model, numbers);
}

}  // namespace otolith
