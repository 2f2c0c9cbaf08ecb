#pragma once

#include <Eigen/Core>

#include <array>
#include <optional>

#include "services/tracker/kernels.h"
#include "services/tracker/pyramid.h"

namespace otolith::tracker {

// Puts a patch's offset u at position + shape * u in an image.
struct Warp {
  Eigen::Vector2f position = Eigen::Vector2f::Zero();
  Eigen::Matrix2f shape = Eigen::Matrix2f::Identity();
};

struct Match {
  Warp warp;
  float correlation = 0;
};

// A piece of an image, prepared for finding it in others by inverse-compositional Gauss-Newton.
// Gain and offset are solved for along with the warp, so exposure does not matter.
// With 2 parameters the patch only moves, and with 6 its shape changes too.
template <int Parameters>
class Patch {
 public:
  // `centre` must be inside the plane.
  Patch(const Plane& plane, const Eigen::Vector2f& centre);

  // Gives nothing if the patch leaves the image, is flat, or its shape degenerates.
  std::optional<Match> Align(const Plane& plane, const Warp& guess) const;

  // The normalized correlation with the upright patch at a position inside the plane.
  float Correlation(const Plane& plane, const Eigen::Vector2f& position) const;

 private:
  // The image's derivative by each parameter, then the image itself, then a constant.
  static constexpr int kBasis = Parameters + 2;
  using Coefficients = Eigen::Matrix<float, kBasis, 1>;

  // The dot products with the basis of `samples`, brought to zero mean and unit length.
  Coefficients Project(const Samples& samples) const;

  std::array<Samples, kBasis> basis_;
  Coefficients overlap_with_image_;
  Coefficients overlap_with_constant_;
  Eigen::Matrix<float, Parameters, kBasis> step_from_projection_;
  Eigen::Matrix<float, Parameters, Parameters> step_from_strain_;  // The spring's pull.
};

using RigidPatch = Patch<2>;
using AffinePatch = Patch<6>;

// Finds the point `from` of one pyramid in another, from `top_level` down to `bottom_level`.
// All positions are in the full image.
std::optional<Eigen::Vector2f> FollowDownPyramid(const Pyramid& source, const Eigen::Vector2f& from,
                                                 const Pyramid& target, Eigen::Vector2f guess,
                                                 int top_level, int bottom_level = 0);

// Whether `to`, followed back into `source`, ends within `tolerance` pixels of `from`.
bool LeadsBack(const Pyramid& source, const Eigen::Vector2f& from, const Pyramid& target,
               const Eigen::Vector2f& to, double tolerance);

// The least distance from the image's edge at which a patch is still all inside.
constexpr float kPatchMargin = kPatchRadius + 0.5F;

}  // namespace otolith::tracker
