#include "services/estimator/sensors/imu/preintegration.h"

#include <Eigen/Cholesky>

#include "services/ingest/simulator/random.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

using estimator::Biases;
using estimator::Matrix15d;
using estimator::NavState;
using estimator::Preintegration;
using Vector15d = Eigen::Matrix<double, 15, 1>;

constexpr ImuNoise kNoise{.gyro_density = 2e-3,
                          .accel_density = 2e-2,
                          .gyro_random_walk = 5e-3,
                          .accel_random_walk = 5e-2};

// A level circle of radius 2 m at 1.5 rad/s, facing its centre, while climbing at 0.4 m/s^2.
NavState HelixAt(double t) {
  const Eigen::Vector3d outward(std::cos(1.5 * t), std::sin(1.5 * t), 0);
  return {FromSeconds(t),
          {2 * outward + Eigen::Vector3d(0, 0, 0.2 * t * t), Exp({0, 0, 1.5 * t})},
          Eigen::Vector3d(-3 * outward.y(), 3 * outward.x(), 0.4 * t)};
}

std::vector<ImuSample> HelixImu(double seconds, int steps) {
  std::vector<ImuSample> samples;
  for (int i = 0; i <= steps; ++i) {
    samples.push_back({FromSeconds(seconds * i / steps), {0, 0, 1.5}, {-4.5, 0, kGravity + 0.4}});
  }
  return samples;
}

Vector15d StateError(const NavState& to, const NavState& from) {
  Vector15d error;
  error << Minus(to.world_from_body, from.world_from_body), to.velocity - from.velocity,
      to.biases - from.biases;
  return error;
}

NavState Moved(const NavState& state, const Vector15d& step) {
  return {state.time, Plus(state.world_from_body, step.head<6>()),
          state.velocity + step.segment<3>(6), state.biases + step.tail<6>()};
}

TEST(Preintegration, FollowsAHelixInClosedFormToSecondOrder) {
  const auto error = [](int steps) {
    const NavState end =
        Preintegration(HelixImu(2, steps), Biases::Zero(), {kNoise}).Predict(HelixAt(0));
    EXPECT_EQ(end.time, 2 * kSecond);
    return StateError(end, HelixAt(2)).norm();
  };
  EXPECT_LT(error(400), 1e-4);
  EXPECT_NEAR(error(200) / error(400), 4, 0.01);
}

TEST(Preintegration, CorrectsASmallBiasChangeToFirstOrder) {
  const auto error = [](double scale) {
    const Biases biases = scale * Biases(0.01, -0.02, 0.015, 0.1, 0.2, -0.1);
    const NavState start{.biases = biases};
    return StateError(Preintegration(HelixImu(1, 100), Biases::Zero(), {kNoise}).Predict(start),
                      Preintegration(HelixImu(1, 100), biases, {kNoise}).Predict(start))
        .norm();
  };
  EXPECT_LT(error(0.1), 1e-4);
  EXPECT_NEAR(error(0.2) / error(0.1), 4, 0.05);
}

TEST(Preintegration, ExtendingEqualsIntegratingAtOnce) {
  const std::vector<ImuSample> samples = HelixImu(1, 20);
  const Preintegration whole(samples, Biases::Zero(), {kNoise});
  Preintegration joined({samples.data(), 8}, Biases::Zero(), {kNoise});
  joined.Extend(std::span(samples).subspan(7));
  EXPECT_EQ(StateError(joined.Predict({}), whole.Predict({})).norm(), 0);
  EXPECT_EQ(Gap(joined.covariance(), whole.covariance()), 0);
}

TEST(Preintegration, OneStepHasARegularCovariance) {
  const Matrix15d covariance =
      Preintegration(HelixImu(0.02, 1), Biases::Zero(), {kNoise}).covariance();
  const double correlation = covariance(0, 6) / std::sqrt(covariance(0, 0) * covariance(6, 6));
  EXPECT_NEAR(correlation, std::sqrt(3) / 2, 1e-3);  // That of integrated white noise.
}

TEST(Preintegration, TheCovarianceMatchesMonteCarlo) {
  constexpr int kRuns = 3000;
  constexpr double kRootStep = 0.1;
  const std::vector<ImuSample> ideal = HelixImu(1, 100);
  const Preintegration nominal(ideal, Biases::Zero(), {kNoise});
  const NavState truth = nominal.Predict({});
  const Matrix15d whitening = nominal.covariance().llt().matrixL().solve(Matrix15d::Identity());
  ingest::Random random(1, ingest::Random::Stream::kImu);
  Matrix15d whitened = Matrix15d::Zero();
  for (int run = 0; run < kRuns; ++run) {
    std::vector<ImuSample> noisy = ideal;
    Eigen::Vector3d gyro_bias = Eigen::Vector3d::Zero();
    Eigen::Vector3d accel_bias = Eigen::Vector3d::Zero();
    for (ImuSample& sample : noisy) {
      sample.gyro += gyro_bias + random.NormalVector(kNoise.gyro_density / kRootStep);
      sample.accel += accel_bias + random.NormalVector(kNoise.accel_density / kRootStep);
      gyro_bias += random.NormalVector(kNoise.gyro_random_walk * kRootStep);
      accel_bias += random.NormalVector(kNoise.accel_random_walk * kRootStep);
    }
    Vector15d error =
        StateError(truth, Preintegration(noisy, Biases::Zero(), {kNoise}).Predict({}));
    error.tail<6>() << gyro_bias, accel_bias;
    error = whitening * error;
    whitened += error * error.transpose() / kRuns;
  }
  // An entry's sampling error is 0.018, and 0.026 on the diagonal.
  EXPECT_LT(Gap(whitened, Matrix15d::Identity()), 0.1);
  EXPECT_NEAR(whitened.trace() / 15, 1, 0.03);
}

TEST(Preintegration, APredictedCovarianceCarriesTheStartsErrorAlong) {
  const Preintegration noiseless(HelixImu(1, 50), Biases::Zero(), {});
  const NavState start = HelixAt(0.7);
  Matrix15d transition;
  for (int i = 0; i < 15; ++i) {
    const Vector15d step = 1e-6 * Vector15d::Unit(i);
    transition.col(i) =
        StateError(noiseless.Predict(Moved(start, step)), noiseless.Predict(Moved(start, -step))) /
        2e-6;
  }
  const Matrix15d root = Matrix15d::Random();
  const Matrix15d moved = transition * root;
  EXPECT_LT(
      Gap(noiseless.PredictCovariance(start, root * root.transpose()), moved * moved.transpose()),
      1e-4);
}

}  // namespace
}  // namespace otolith::testing
