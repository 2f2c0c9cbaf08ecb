// The algebra of calibration variables, on linear priors.

#include <Eigen/LU>

#include "services/estimator/api/visible_prior.h"
#include "services/estimator/sensors/camera/calibration_keys.h"
#include "services/estimator/solver/solver.h"
#include "tests/support/expect.h"

namespace otolith::estimator {
namespace {

using testing::Gap;

// Columns 0-2 are a velocity, 3 a free offset, 4 a free drift, and 5-10 a held lens.
class CalibratedGraph : public ::testing::Test {
 protected:
  CalibratedGraph() {
    graph_.Set(VelocityKey(0), {0, 0, 0});
    graph_.SetCalibration(kTimeOffsetKey, {{0}, Tangent::Ones(1)});
    graph_.SetCalibration(kClockDriftKey, {{0}, Tangent::Ones(1)});
    graph_.SetCalibration(LensKey(0), {Value(6), Tangent::Ones(6), true});
    graph_.SetPrior({{VelocityKey(0), kTimeOffsetKey, kClockDriftKey, LensKey(0)},
                     {Value(3), Value(1), Value(1), Value(6)},
                     Eigen::MatrixXd::Random(11, 11) + 3 * Eigen::MatrixXd::Identity(11, 11),
                     Eigen::VectorXd::Random(11)},
                    false);
  }

  static Eigen::MatrixXd CovarianceOf(const Prior& prior) {
    return (prior.jacobian.transpose() * prior.jacobian).inverse();
  }
  static Eigen::VectorXd MeanOf(const Prior& prior) {
    return -CovarianceOf(prior) * prior.jacobian.transpose() * prior.residual;
  }

  Graph graph_;
};

TEST_F(CalibratedGraph, AdvancingAndDiffusingAreAKalmanPrediction) {
  const Prior before = *graph_.prior();
  graph_.Advance(kTimeOffsetKey, kClockDriftKey, 0.5);
  graph_.Diffuse(kTimeOffsetKey, 0.3);
  Eigen::MatrixXd step = Eigen::MatrixXd::Identity(11, 11);
  step(3, 4) = 0.5;
  Eigen::MatrixXd expected = step * CovarianceOf(before) * step.transpose();
  expected(3, 3) += 0.3;
  EXPECT_LT(Gap(CovarianceOf(*graph_.prior()), expected), 1e-12);
  EXPECT_LT(Gap(MeanOf(*graph_.prior()), step * MeanOf(before)), 1e-12);
}

TEST_F(CalibratedGraph, AnOlderReaderSeesTheMarginalGivenTheHeldVariables) {
  Prior given = *graph_.prior();
  given.jacobian.conservativeResize(Eigen::NoChange, 5);
  const Prior part = VisiblePart(*graph_.prior(), graph_);
  EXPECT_EQ(part.keys, (std::vector{VelocityKey(0), kTimeOffsetKey}));
  EXPECT_LT(Gap(CovarianceOf(part), CovarianceOf(given).topLeftCorner(4, 4)), 1e-12);
  EXPECT_LT(Gap(MeanOf(part), MeanOf(given).head(4)), 1e-12);
}

TEST_F(CalibratedGraph, AnEditOfThatPartLeavesTheOthersAsTheyWere) {
  const Prior& whole = *graph_.prior();
  Prior part = VisiblePart(whole, graph_);
  EXPECT_EQ(Joined(part, whole, graph_).jacobian, whole.jacobian);

  part.jacobian /= 2;
  part.residual /= 2;
  const Prior joined = Joined(part, whole, graph_);
  EXPECT_LT(Gap(CovarianceOf(VisiblePart(joined, graph_)), CovarianceOf(part)), 1e-10);
  EXPECT_LT(Gap(MeanOf(joined), MeanOf(whole)), 1e-10);
  EXPECT_LT(Gap(CovarianceOf(joined).bottomRightCorner(6, 6),
                CovarianceOf(whole).bottomRightCorner(6, 6)),
            1e-10);
}

// The residual 10 atan(x), on which a full step from far away overshoots.
class ArcTangentFactor final : public Factor {
 public:
  FactorKind kind() const override { return FactorKind::kPrior; }
  std::span<const Key> keys() const override { return {&kTimeOffsetKey, 1}; }
  int residual_size() const override { return 1; }
  void Evaluate(const double* const* values, double* residual, double* jacobian) const override {
    *residual = 10 * std::atan(**values);
    if (jacobian != nullptr) *jacobian = 10 / (1 + **values * **values);
  }
};

TEST(StructuredSolver, ALastStepThatRaisesTheCostIsTakenBack) {
  Factors factors;
  factors.push_back(std::make_unique<ArcTangentFactor>());
  Problem problem(factors, {{kTimeOffsetKey, {{3}}}});
  const double before = problem.Cost();
  Solve(problem, {.kind = SolverKind::kStructured, .max_iterations = 5, .cost_tolerance = 200});
  EXPECT_LE(problem.Cost(), before);
}

}  // namespace
}  // namespace otolith::estimator
