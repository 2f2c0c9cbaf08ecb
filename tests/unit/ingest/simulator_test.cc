#include "services/ingest/simulator/simulator.h"

#include "services/estimator/sensors/imu/preintegration.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

TEST(Simulator, TheIdealImuIntegratesToThePath) {
  const ingest::Flight flight(3, 0.5);
  std::vector<ImuSample> samples;
  for (Nanoseconds time = 0; time <= 4 * kSecond; time += kSecond / 200) {
    samples.push_back(flight.IdealImu(ToSeconds(time)));
    samples.back().time = time;
  }
  EXPECT_NEAR(samples.front().accel.norm(), kGravity, 1e-9);
  const estimator::NavState end = estimator::Preintegration(samples, Vector6d::Zero(), {})
                                      .Predict({.world_from_body = flight.WorldFromBody(0)});
  EXPECT_GT((end.world_from_body.position - flight.WorldFromBody(0).position).norm(), 0.5);
  EXPECT_LT(Minus(end.world_from_body, flight.WorldFromBody(4)).norm(), 1e-3);
  EXPECT_LT(Gap(end.velocity, flight.Velocity(4)), 1e-3);
}

TEST(Simulator, TheImuHasTheStatedNoiseAndABias) {
  ingest::SimulatedImu imu(1, {.gyro_density = 2e-4});
  Eigen::ArrayXd readings(4000);
  for (double& reading : readings) reading = imu.Measure({}).gyro.x();
  EXPECT_GT(std::abs(readings.mean()), 1e-3);
  EXPECT_NEAR(std::sqrt((readings - readings.mean()).square().mean()), 2e-4 * std::sqrt(200), 1e-4);
}

TEST(Simulator, TheSeedDecidesTheImages) {
  const auto pixels = [](int seed) {
    const ImageFrame frame =
        ingest::Simulator({.seed = seed, .width = 160, .height = 120}).NextFrame().value();
    return std::vector(frame.images[kRight].pixels.view.begin(),
                       frame.images[kRight].pixels.view.end());
  };
  EXPECT_EQ(pixels(1), pixels(1));
  EXPECT_NE(pixels(1), pixels(2));
}

TEST(Simulator, CullingHidesNoCrate) {
  const ingest::Scene scene(1);
  ingest::Random random(1, ingest::Random::Stream::kScene);
  const Eigen::Vector3f origin(1, -2, 0.3F);

  int crate_hits = 0;
  for (int i = 0; i < 3000; ++i) {
    const Eigen::Vector3f axis = random.NormalVector(1).normalized().cast<float>();
    const Eigen::Vector3f ray =
        (axis + 0.04F * random.NormalVector(1).normalized().cast<float>()).normalized();
    const std::vector<ingest::Scene::Box> crates = scene.CratesInCone(origin, axis, 0.04F);
    const float distance = scene.Distance(origin, ray);
    ASSERT_EQ(scene.Distance(origin, ray, crates), distance);
    crate_hits += distance < scene.Distance(origin, ray, {}) ? 1 : 0;
  }
  EXPECT_GT(crate_hits, 20);
}

}  // namespace
}  // namespace otolith::testing
