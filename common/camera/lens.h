#pragma once

#include <Eigen/Core>

#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

namespace otolith {

using Matrix23d = Eigen::Matrix<double, 2, 3>;

// Maps directions in a camera's frame (x right, y down, z forward) to pixels and back.
// The centre of the top left pixel is (0, 0).
class Lens {
 public:
  virtual ~Lens() = default;

  // What MakeLens needs to make this lens again.
  virtual std::string_view model() const = 0;
  virtual std::vector<double> parameters() const = 0;

  // Gives nothing for a point outside the region in which the model is one-to-one.
  virtual std::optional<Eigen::Vector2d> Project(const Eigen::Vector3d& point) const = 0;

  // The derivative of Project, at a point that it accepts.
  virtual Matrix23d ProjectJacobian(const Eigen::Vector3d& point) const = 0;

  // The unit bearing that projects to `pixel`, if there is one.
  virtual std::optional<Eigen::Vector3d> Unproject(const Eigen::Vector2d& pixel) const = 0;

  // Pixels per radian on the optical axis.
  double FocalLength() const;
};

// Throws InputError for an unknown model, or parameters that do not fit it.
std::shared_ptr<const Lens> MakeLens(std::string_view model, std::span<const double> parameters);

}  // namespace otolith
