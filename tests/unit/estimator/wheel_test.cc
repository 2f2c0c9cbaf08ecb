#include "services/estimator/api/messages.h"
#include "services/estimator/api/prior_file.h"
#include "services/ingest/simulator/simulator.h"
#include "tests/support/expect.h"
#include "tests/support/synthetic_flight.h"

namespace otolith::testing {
namespace {

// A flight with a 50 Hz sensor of all three axes of its velocity, away from the IMU and turned.
struct FlightWithWheels : SyntheticFlight {
  FlightWithWheels(double seconds, const std::function<double(double)>& scale_at,
                   Nanoseconds delay = 0)
      : SyntheticFlight({.seconds = seconds, .tracks = 60, .pixel_sigma = 0.3}) {
    const Pose body_from_wheel{{-0.3, 0.1, -0.2}, Exp({0.1, 0.2, 1})};
    rig.body_from_wheel = body_from_wheel;
    const ingest::Flight flight(1, 0);
    ingest::Random random(1, ingest::Random::Stream::kPixels);
    for (Nanoseconds time = kSecond / 300; time < frames.back().time; time += kSecond / 50) {
      const double t = ToSeconds(time);
      const auto pose = [&](double dt) { return flight.WorldFromBody(t + dt) * body_from_wheel; };
      const Eigen::Vector3d velocity =
          pose(0).rotation.conjugate() * (pose(1e-4).position - pose(-1e-4).position) / 2e-4;
      const Eigen::Vector3d read = scale_at(t) * velocity + random.NormalVector(0.02);
      readings.emplace_back(WheelSample{time, time + delay, read.x(), read.y(), read.z()});
    }
  }

  void Blind(double from_s, double to_s) {
    for (TrackedFrame& frame : frames) {
      if (frame.time >= FromSeconds(from_s) && frame.time < FromSeconds(to_s)) frame.tracks.clear();
    }
  }
};

double SpeedScaleOf(const estimator::Estimator& estimator) {
  return CalibrationMessage(*estimator.window()).wheel_scale().speed();
}

v1::WheelStatus WheelStatusOf(estimator::Estimator& estimator) {
  v1::Status status;
  estimator.Report(status);
  return status.wheel();
}

TEST(Wheels, CarryABlindRigPastItsUsualLimitEvenIfTheyComeLate) {
  for (const WindowKind policy : {WindowKind::kKeyframe, WindowKind::kTwoWay}) {
    FlightWithWheels flight(
        16, [](double) { return 1.03; }, kSecond / 8);
    flight.Blind(6, 14);
    EstimatorSettings settings = flight.TrueNoise();
    settings.window = policy;
    estimator::Estimator estimator(flight.rig, settings);
    const std::vector<estimator::Estimate> estimates = flight.Feed(estimator);
    EXPECT_EQ(estimates.size(), flight.frames.size() - 5);
    EXPECT_EQ(estimates.at(250).health(), estimator::Health::kGood);
    EXPECT_LT(flight.Ate(estimates), 0.03);
    EXPECT_NEAR(SpeedScaleOf(estimator), 1.03, 0.005);
  }
}

TEST(Wheels, SlipIsRejectedAndLeavesTheScaleAlone) {
  const FlightWithWheels flight(9, [](double t) { return t > 4 && t < 6 ? 1.3 : 1; });
  estimator::Estimator estimator(flight.rig, flight.TrueNoise());
  flight.Feed(estimator, 0, 110);
  EXPECT_TRUE(WheelStatusOf(estimator).slipping());
  flight.Feed(estimator, 110);
  const v1::WheelStatus status = WheelStatusOf(estimator);
  EXPECT_FALSE(status.slipping());
  EXPECT_GT(status.used(), 50);
  EXPECT_NEAR(SpeedScaleOf(estimator), 1, 0.005);
}

TEST(Wheels, AScaleThatIsFarOffIsFoundAfterAll) {
  const FlightWithWheels flight(9, [](double) { return 1.4; });
  estimator::Estimator estimator(flight.rig, flight.TrueNoise());
  EXPECT_LT(flight.Ate(flight.Feed(estimator)), 0.02);
  EXPECT_NEAR(SpeedScaleOf(estimator), 1.4, 0.02);
}

TEST(Wheels, AFileThatHoldsTheirScaleIsRefused) {
  const FlightWithWheels flight(2, [](double) { return 1; });
  estimator::Estimator estimator(flight.rig, {});
  const estimator::Estimate last = flight.Feed(estimator).back();
  v1::PriorFile file = estimator::ExportPrior({*estimator.window(), {.estimate = last}}, false);
  EXPECT_TRUE(estimator::ImportSeed(file).calibration.contains(estimator::kWheelScaleKey));
  for (v1::SavedCalibration& one : *file.mutable_calibration_variables()) one.set_held(true);
  EXPECT_THAT([&] { estimator::ImportSeed(file); },
              ::testing::ThrowsMessage<InputError>(HasSubstr("cannot be held")));
}

TEST(Wheels, ThatNeverSpeakChangeNothing) {
  SyntheticFlight flight({.seconds = 3});
  estimator::Estimator without(flight.rig, {});
  flight.rig.body_from_wheel = Pose{};
  estimator::Estimator with(flight.rig, {});
  EXPECT_EQ(flight.Feed(with).back().state.velocity, flight.Feed(without).back().state.velocity);
  EXPECT_FALSE(CalibrationMessage(*with.window()).has_wheel_scale());
}

}  // namespace
}  // namespace otolith::testing
