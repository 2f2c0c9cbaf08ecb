#include "clients/cli/evaluation.h"

#include <Eigen/SVD>

#include <algorithm>
#include <vector>

namespace otolith::cli {
namespace {

// The positions that the truth covers, one in each column.
struct Fit {
  Eigen::Matrix3Xd estimated;
  Eigen::Matrix3Xd actual;
  Eigen::Isometry3d actual_from_estimated;
};

std::optional<Fit> FitPositions(std::span<const StampedPose> estimate,
                                std::span<const StampedPose> truth) {
  Eigen::Matrix3Xd estimated(3, estimate.size());
  Eigen::Matrix3Xd actual(3, estimate.size());
  Eigen::Index count = 0;
  for (const StampedPose& pose : estimate) {
    if (const std::optional<Eigen::Vector3d> position = PositionAt(truth, pose.time)) {
      estimated.col(count) = pose.world_from_body.position;
      actual.col(count++) = *position;
    }
  }
  if (count < 3) return std::nullopt;
  estimated.conservativeResize(3, count);
  actual.conservativeResize(3, count);
  const Eigen::Isometry3d alignment(Eigen::umeyama(estimated, actual, false));
  return Fit{std::move(estimated), std::move(actual), alignment};
}

}  // namespace

std::optional<Eigen::Vector3d> PositionAt(std::span<const StampedPose> truth, Nanoseconds time) {
  constexpr Nanoseconds kLongestGap = 2 * kSecond;  // Across more, a straight line is no truth.
  const auto after = std::ranges::lower_bound(truth, time, {}, &StampedPose::time);
  if (after == truth.end()) return std::nullopt;
  if (after->time == time) return after->world_from_body.position;
  if (after == truth.begin()) return std::nullopt;
  const StampedPose& before = *std::prev(after);
  if (after->time - before.time > kLongestGap) return std::nullopt;
  return Interpolate(before.world_from_body, after->world_from_body,
                     Fraction(time, before.time, after->time))
      .position;
}

std::optional<Eigen::Isometry3d> Align(std::span<const StampedPose> estimate,
                                       std::span<const StampedPose> truth) {
  const std::optional<Fit> fit = FitPositions(estimate, truth);
  if (!fit) return std::nullopt;
  return fit->actual_from_estimated;
}

std::optional<v1::TrajectoryError> Evaluate(std::span<const StampedPose> estimate,
                                            std::span<const StampedPose> truth) {
  const std::optional<Fit> fit = FitPositions(estimate, truth);
  if (!fit) return std::nullopt;
  const auto& [estimated, actual, alignment] = *fit;
  const Eigen::Index count = estimated.cols();
  std::vector<double> distances(count);
  for (Eigen::Index i = 0; i < count; ++i) {
    distances[i] = (alignment * estimated.col(i) - actual.col(i)).norm();
  }
  std::ranges::sort(distances);
  v1::TrajectoryError error;
  error.set_ate_m(std::sqrt(Eigen::ArrayXd::Map(distances.data(), count).square().mean()));
  error.set_median_m((distances[(count - 1) / 2] + distances[count / 2]) / 2);
  error.set_max_m(distances.back());
  error.set_poses(count);
  error.set_path_m(
      (actual.rightCols(count - 1) - actual.leftCols(count - 1)).colwise().norm().sum());
  return error;
}

}  // namespace otolith::cli
