#include "clients/cli/evaluation.h"

#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

// The corners of a square with a side of 2 m, a second apart.
std::vector<StampedPose> Square(double scale = 1, const Pose& frame = {}) {
  std::vector<StampedPose> poses;
  for (const auto& [x, y] : {std::pair(1, 1), {-1, 1}, {-1, -1}, {1, -1}}) {
    poses.push_back({std::ssize(poses) * kSecond, frame * Pose{scale * Eigen::Vector3d(x, y, 0)}});
  }
  return poses;
}

TEST(Evaluation, AlignsRigidlyButDoesNotScale) {
  const Pose elsewhere{{5, -3, 2}, Exp({0.3, 1, -2})};
  EXPECT_NEAR(cli::Evaluate(Square(1, elsewhere), Square()).value().ate_m(), 0, 1e-12);
  const v1::TrajectoryError error = cli::Evaluate(Square(1.1, elsewhere), Square()).value();
  EXPECT_NEAR(error.ate_m(), 0.1 * std::sqrt(2), 1e-12);
  EXPECT_NEAR(error.path_m(), 6, 1e-12);
}

TEST(Evaluation, InterpolatesTheTruthAndLeavesOutWhatItDoesNotCover) {
  std::vector<StampedPose> estimate = Square();
  estimate.insert(estimate.begin() + 1, {kSecond / 4, {{0.5, 1, 0}}});
  estimate.push_back({4 * kSecond, {{100, 0, 0}}});
  const v1::TrajectoryError error = cli::Evaluate(estimate, Square()).value();
  EXPECT_EQ(error.poses(), 5);
  EXPECT_NEAR(error.max_m(), 0, 1e-12);
  EXPECT_FALSE(cli::Evaluate(std::span(estimate).last(3), Square()));
}

}  // namespace
}  // namespace otolith::testing
