#include <numbers>

#include "common/geometry/geodesy.h"
#include "common/geometry/linear_algebra.h"
#include "common/geometry/relative_pose.h"
#include "common/geometry/triangulation.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

TEST(Rotation, ExpAgreesWithAngleAxisAndLogInvertsIt) {
  const Eigen::Vector3d axis = Eigen::Vector3d(1, -2, 3).normalized();
  for (const double angle : {0.0, 1e-9, 9e-5, 2e-4, 0.7, 3.14}) {
    const Eigen::Quaterniond rotation = Exp(angle * axis);
    EXPECT_LT(rotation.angularDistance(Eigen::Quaterniond(Eigen::AngleAxisd(angle, axis))), 1e-14);
    EXPECT_LT(Gap(Log(rotation), angle * axis), 1e-14);
    EXPECT_LT(Gap(Log(Eigen::Quaterniond(-rotation.coeffs())), angle * axis), 1e-14);
  }
}

TEST(Rotation, RightJacobianMatchesDifferences) {
  const Eigen::Vector3d step(1e-7, -2e-7, 1.5e-7);
  for (const double angle : {1e-6, 0.01, 2.5}) {
    const Eigen::Vector3d theta = angle * Eigen::Vector3d(0.6, 0, -0.8);
    EXPECT_LT(Gap(Log(Exp(theta).conjugate() * Exp(theta + step)), RightJacobian(theta) * step),
              1e-13);
    EXPECT_LT(Gap(RightJacobian(theta) * InverseRightJacobian(theta), Eigen::Matrix3d::Identity()),
              1e-12);
  }
}

TEST(Rotation, BetweenHandlesOppositeDirections) {
  const Eigen::Vector3d up = Eigen::Vector3d::UnitZ();
  for (const Eigen::Vector3d& to : {Eigen::Vector3d(-up), up, Eigen::Vector3d(0.6, 0.8, 0)}) {
    EXPECT_LT(Gap(RotationBetween(3 * up, to) * up, to), 1e-15);
  }
}

TEST(PoseAlgebra, TheTangentAddsInTheWorldAndTurnsInTheBody) {
  const Pose pose{{1, 2, 3}, Exp({0, 0, std::numbers::pi / 2})};
  const Vector6d delta(0.5, 0, 0, 0.1, 0, 0);
  const Pose moved = Plus(pose, delta);
  EXPECT_LT(Gap(moved.position, Eigen::Vector3d(1.5, 2, 3)), 1e-15);
  EXPECT_LT(Gap(Log(moved.rotation * pose.rotation.conjugate()), Eigen::Vector3d(0, 0.1, 0)),
            1e-15);
  EXPECT_LT(Gap(Minus(moved, pose), delta), 1e-15);
  EXPECT_LT(Minus(Inverse(moved) * moved, {}).norm(), 1e-15);
}

TEST(Triangulation, FindsTheDistanceAndTheEpipolarError) {
  const Pose a_from_b{{0.1, 0, 0}, Exp({0.02, -0.1, 0.05})};
  const Eigen::Vector3d point(0, 0, 4);
  const auto seen = [&](const Eigen::Vector3d& in_a) {
    return (Inverse(a_from_b) * in_a).normalized();
  };
  const TwoViewPoint exact = Triangulate(point.normalized(), seen(point), a_from_b).value();
  EXPECT_NEAR(exact.inverse_distance, 0.25, 1e-12);
  EXPECT_NEAR(exact.epipolar_error, 0, 1e-12);
  EXPECT_NEAR(exact.baseline, 0.1, 1e-12);
  EXPECT_NEAR(Triangulate(point.normalized(), seen({0, 0.04, 4}), a_from_b).value().epipolar_error,
              0.01, 1e-5);
  EXPECT_FALSE(Triangulate(point.normalized(), point.normalized(), {{0, 0, 1}}));
}

TEST(LinearAlgebra, RankDoesNotDependOnUnits) {
  Eigen::MatrixXd jacobian(2, 3);
  jacobian << 1e7, 1e-5, 0, 0, 1e-5, 0;
  const Eigen::MatrixXd information = jacobian.transpose() * jacobian;
  const Eigen::VectorXd scales = UnitScales(information.diagonal());
  EXPECT_EQ(Decompose(scales.asDiagonal() * information * scales.asDiagonal()).rank, 2);
  EXPECT_NEAR(PseudoInverse(information, scales)(1, 1), 1e10, 1);
  Eigen::MatrixXd scaled = jacobian * scales.asDiagonal();
  EXPECT_EQ(Triangularize(scaled, 3), 2);
}

TEST(Geodesy, ADegreeAlongTheEquatorCurvesAwayFromTheOrigin) {
  constexpr double kRadius = 6378137;
  const Geodetic place{0, 1, 0};
  const Eigen::Vector3d enu = ToEnu({}, place);
  EXPECT_LT(Gap(enu, kRadius * Eigen::Vector3d(std::sin(kDegree), 0, std::cos(kDegree) - 1)), 1e-6);
  EXPECT_NEAR(FromEnu({}, enu).longitude_deg, 1, 1e-12);
  EXPECT_LT(Gap(Log(EnuFromLocalLevel({}, place)), Eigen::Vector3d(0, kDegree, 0)), 1e-12);
}

TEST(RelativePose, IsFoundBeforeAFlatWallAndAmongOutliers) {
  const Pose a_from_b{Eigen::Vector3d(0.3, 0.1, 0.1), Exp({0.05, -0.1, 0.2})};
  std::vector<BearingPair> pairs;
  for (int i = 0; i < 60; ++i) {
    const Eigen::Vector3d in_b(2 * std::sin(i), 2 * std::cos(3.7 * i), 4);
    pairs.push_back({(a_from_b * in_b + Eigen::Vector3d(0, i % 5 == 0 ? 0.5 : 0, 0)).normalized(),
                     in_b.normalized()});
  }
  const RelativePose found =
      FindRelativePose(pairs, a_from_b.rotation * Exp({0.01, 0.01, 0}), 1e-3);
  EXPECT_LT(Minus(found.a_from_b, {a_from_b.position.normalized(), a_from_b.rotation}).norm(),
            1e-3);
  EXPECT_EQ(std::ranges::count(found.inliers, true), 48);
}

}  // namespace
}  // namespace otolith::testing
