#include <bit>
#include <random>

#include "services/mapper/optimization/factors.h"
#include "services/mapper/recognition/view.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

Pose SomePose(double seed) { return {{seed, -2 * seed, 0.5}, Exp({0.3 * seed, 0.7, -seed})}; }

// The derivative of a function at 0, by central differences.
Eigen::MatrixXd Slope(int size,
                      const std::function<Eigen::VectorXd(const Eigen::VectorXd&)>& function) {
  constexpr double kStep = 1e-6;
  Eigen::MatrixXd slope(function(Eigen::VectorXd::Zero(size)).size(), size);
  for (int i = 0; i < size; ++i) {
    const Eigen::VectorXd step = kStep * Eigen::VectorXd::Unit(size, i);
    slope.col(i) = (function(step) - function(-step)) / (2 * kStep);
  }
  return slope;
}

void ExpectTrueJacobians(const ceres::CostFunction& factor, const Eigen::VectorXd& at) {
  using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const int first = factor.parameter_block_sizes()[0];
  const auto evaluate = [&](const Eigen::VectorXd& values, double** jacobians) {
    Eigen::VectorXd residual(factor.num_residuals());
    factor.Evaluate(std::array{values.data(), values.data() + first}.data(), residual.data(),
                    jacobians);
    return residual;
  };
  Rows by_first(factor.num_residuals(), first);
  Rows by_second(factor.num_residuals(), at.size() - first);
  evaluate(at, std::array{by_first.data(), by_second.data()}.data());
  const Eigen::MatrixXd slope =
      Slope(at.size(), [&](const Eigen::VectorXd& step) { return evaluate(at + step, nullptr); });
  EXPECT_LT(Gap(by_first, slope.leftCols(first)), 1e-6);
  EXPECT_LT(Gap(by_second, slope.rightCols(at.size() - first)), 1e-6);
}

TEST(MapFactors, HaveTheirTrueJacobians) {
  ExpectTrueJacobians(mapper::RelativePoseFactor(SomePose(1), SomePose(0.4), SomePose(-0.3),
                                                 2 * Matrix6d::Identity()),
                      Eigen::VectorXd::LinSpaced(12, -0.3, 0.4));
  const Ray ray{{0.1, 0, 0.2}, Eigen::Vector3d(1, 2, 3).normalized()};
  ExpectTrueJacobians(mapper::RayFactor(SomePose(1), ray, 0.1, {0.01, 0.02, 0}),
                      Eigen::VectorXd::LinSpaced(9, 2, -0.4));
}

TEST(UncertainPoses, CarryTheirCovarianceThroughProductsAndInverses) {
  const UncertainPose a{SomePose(1), Vector6d(1, 2, 3, 4, 5, 6).asDiagonal()};
  const UncertainPose b{SomePose(-0.6), Vector6d(6, 1, 5, 2, 4, 3).asDiagonal()};
  const UncertainPose result = Inverse(a) * b;
  const Eigen::MatrixXd slope = Slope(12, [&](const Eigen::VectorXd& step) {
    return Eigen::VectorXd(
        Minus(Inverse(Plus(a.pose, step.head<6>())) * Plus(b.pose, step.tail<6>()), result.pose));
  });
  Eigen::VectorXd variances(12);
  variances << a.covariance.diagonal(), b.covariance.diagonal();
  EXPECT_LT(Gap(result.covariance, slope * variances.asDiagonal() * slope.transpose()), 1e-6);
  EXPECT_LT(Gap(RelativePoseJacobian(a.pose, b.pose), slope), 1e-6);
}

TEST(MapAlignments, GrowLessCertainAsTheOdometryDoes) {
  const MapAlignment alignment{
      0, {SomePose(1), IsotropicCovariance(0.3, 0)}, {SomePose(2), IsotropicCovariance(0.01, 0)}};
  EXPECT_LT(Gap(alignment.MapFromBody(alignment.world_from_body).covariance,
                IsotropicCovariance(0.01, 0)),
            1e-12);
  const UncertainPose later = alignment.MapFromBody({SomePose(3), IsotropicCovariance(0.5, 0)});
  EXPECT_LT(Gap(later.covariance, IsotropicCovariance(std::hypot(0.01, 0.4), 0)), 1e-12);
  EXPECT_LT(Minus(later.pose, SomePose(2) * Inverse(SomePose(1)) * SomePose(3)).norm(), 1e-12);
}

TEST(Descriptors, DifferByTheirBits) {
  std::minstd_rand random;
  mapper::Descriptor a{};
  mapper::Descriptor b{};
  b.fill(255);
  EXPECT_EQ(mapper::Distance(a, b), 256);
  for (int trial = 0; trial < 100; ++trial) {
    int bits = 0;
    for (size_t i = 0; i < a.size(); ++i) {
      a[i] = random() >> 8;
      b[i] = random() >> 8;
      bits += std::popcount<unsigned>(a[i] ^ b[i]);
    }
    EXPECT_EQ(mapper::Distance(a, b), bits);
  }
}

}  // namespace
}  // namespace otolith::testing
