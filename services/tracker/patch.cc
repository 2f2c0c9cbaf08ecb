#include "services/tracker/patch.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>

#include <cmath>

namespace otolith::tracker {
namespace {

using SampleArray = Eigen::Array<float, kPatchArea, 1>;

auto AsArray(Samples& samples) { return SampleArray::MapAligned(samples.data()); }
auto AsArray(const Samples& samples) { return SampleArray::MapAligned(samples.data()); }

struct PatchGrid {
  Samples u;  // Each sample's offset from the centre.
  Samples v;
  // Favours the centre, which is the point that is tracked. Of unit length.
  Samples window;
};

const PatchGrid& Grid() {
  static const PatchGrid kGrid = [] {
    constexpr float kWindowSigma = 8;
    PatchGrid grid{};
    for (int row = 0, i = 0; row < kPatchSide; ++row) {
      for (int column = 0; column < kPatchSide; ++column, ++i) {
        grid.u[i] = static_cast<float>(column) - kPatchRadius;
        grid.v[i] = static_cast<float>(row) - kPatchRadius;
        const float radius = std::hypot(grid.u[i], grid.v[i]) / kWindowSigma;
        grid.window[i] = std::exp(-radius * radius / 2);
      }
    }
    AsArray(grid.window).matrix().normalize();
    return grid;
  }();
  return kGrid;
}

// Whether a patch of this shape has kept some area, and stays within a plane's border.
bool IsSound(const Eigen::Matrix2f& shape) {
  constexpr float kMinArea = 0.16F;
  constexpr float kMaxReach = 3.5F;
  static_assert(kMaxReach * kPatchRadius + 4 < Plane::kBorder);
  return shape.determinant() > kMinArea && shape.cwiseAbs().rowwise().sum().maxCoeff() < kMaxReach;
}

}  // namespace

template <int Parameters>
Patch<Parameters>::Patch(const Plane& plane, const Eigen::Vector2f& centre) {
  const PatchGrid& grid = Grid();
  SampleWithGradients(plane.pixels(), centre.x(), centre.y(), grid.window, basis_[0], basis_[1],
                      basis_[Parameters]);
  basis_[Parameters + 1] = grid.window;
  if constexpr (Parameters == 6) {
    for (const int axis : {0, 1}) {
      AsArray(basis_[2 + axis]) = AsArray(basis_[axis]) * AsArray(grid.u);
      AsArray(basis_[4 + axis]) = AsArray(basis_[axis]) * AsArray(grid.v);
    }
  }

  // The image and the constant are of length 1, and at right angles.
  using Square = Eigen::Matrix<float, kBasis, kBasis>;
  Square gram = Square::Identity();
  for (int k = 0; k < Parameters; ++k) DotProducts(basis_[k], basis_, gram.col(k).data());
  gram.template topRightCorner<Parameters, 2>() =
      gram.template bottomLeftCorner<2, Parameters>().transpose();
  overlap_with_image_ = gram.col(Parameters);
  overlap_with_constant_ = gram.col(Parameters + 1);

  // A plain corner looks the same at any scale, so the shape is held near its guess by a spring.
  constexpr float kShapeStiffness = 0.1F;
  constexpr float kDamping = 1e-5F;
  Coefficients stiffness = Coefficients::Zero();
  if constexpr (Parameters == 6) stiffness.template segment<4>(2).setConstant(kShapeStiffness);
  gram.diagonal().array() += stiffness.array() + kDamping;
  const Square inverse = gram.inverse();
  step_from_projection_ = inverse.template topRows<Parameters>();
  step_from_strain_ =
      (inverse * stiffness.asDiagonal()).template topLeftCorner<Parameters, Parameters>();
}

template <int Parameters>
typename Patch<Parameters>::Coefficients Patch<Parameters>::Project(const Samples& samples) const {
  Coefficients products;
  const float squares = DotProducts(samples, basis_, products.data());
  const float mean = products[Parameters + 1];
  return (products - mean * overlap_with_constant_) /
         std::sqrt(std::max(squares - mean * mean, kLeastVariance));
}

template <int Parameters>
float Patch<Parameters>::Correlation(const Plane& plane, const Eigen::Vector2f& position) const {
  Samples samples;
  SampleUpright(plane.pixels(), position.x(), position.y(), Grid().window, samples);
  return Project(samples)[Parameters];
}

template <int Parameters>
std::optional<Match> Patch<Parameters>::Align(const Plane& plane, const Warp& guess) const {
  constexpr int kMaxSteps = 12;
  // What the last alignment leaves undone is a bias, which shows in the scale of a far scene.
  constexpr float kSettledPx = Parameters == 2 ? 0.1F : 0.005F;
  Match match{guess};
  auto& [position, shape] = match.warp;
  const auto usable = [&] {
    return plane.Contains(match.warp.position, 0) && IsSound(match.warp.shape);
  };
  Samples samples;
  for (int steps = 0; steps < kMaxSteps && usable(); ++steps) {
    if constexpr (Parameters == 2) {
      SampleUpright(plane.pixels(), position.x(), position.y(), Grid().window, samples);
    } else {
      SampleWarped(plane.pixels(), position.x(), position.y(),
                   std::span<const float, 4>(shape.data(), 4), Grid().window, samples);
    }
    const Coefficients projection = Project(samples);
    match.correlation = projection[Parameters];
    Eigen::Matrix<float, Parameters, 1> step =
        step_from_projection_ * (projection - overlap_with_image_);
    if constexpr (Parameters == 6) {
      const Eigen::Matrix2f strain = guess.shape.inverse() * shape - Eigen::Matrix2f::Identity();
      step += step_from_strain_.template rightCols<4>() * strain.reshaped();
      shape *= (Eigen::Matrix2f::Identity() + step.template tail<4>().reshaped(2, 2)).inverse();
    }
    position -= shape * step.template head<2>();
    if (step.template head<2>().norm() < kSettledPx) break;
  }
  return usable() && match.correlation > 0 ? std::optional(match) : std::nullopt;
}

template class Patch<2>;
template class Patch<6>;

std::optional<Eigen::Vector2f> FollowDownPyramid(const Pyramid& source, const Eigen::Vector2f& from,
                                                 const Pyramid& target, Eigen::Vector2f guess,
                                                 int top_level, int bottom_level) {
  constexpr float kLeastUsefulCorrelation = 0.5F;
  for (int level = top_level; level >= bottom_level; --level) {
    const float scale = LevelScale(level);
    const std::optional<Match> match =
        RigidPatch(source[level], scale * from).Align(target[level], {scale * guess});
    // A coarse level may fail at an edge of the image or of an object, and finer ones succeed.
    if (match && match->correlation > kLeastUsefulCorrelation) {
      guess = match->warp.position / scale;
    } else if (level == bottom_level) {
      return std::nullopt;
    }
  }
  return guess;
}

bool LeadsBack(const Pyramid& source, const Eigen::Vector2f& from, const Pyramid& target,
               const Eigen::Vector2f& to, double tolerance) {
  // Starting on a coarser level lets the search forget that it began at the right answer.
  const std::optional<Eigen::Vector2f> back = FollowDownPyramid(target, to, source, from, 1);
  return back && (*back - from).norm() <= tolerance;
}

}  // namespace otolith::tracker
