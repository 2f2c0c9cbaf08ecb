// The troubles of cheap rigs, each put into a synthetic flight and run with default settings.

#include <random>

#include "common/wire/sensors.h"
#include "services/estimator/api/messages.h"
#include "services/ingest/simulator/simulator.h"
#include "tests/support/expect.h"
#include "tests/support/nees.h"
#include "tests/support/synthetic_flight.h"

namespace otolith::testing {
namespace {

constexpr FlightOptions kSoundFlight{.seconds = 10, .tracks = 80, .pixel_sigma = 0.2};

struct Flown {
  std::vector<estimator::Estimate> estimates;
  v1::Calibration calibration;
  double ate_m = 0;
  bool lost = false;
};

Flown FlyRig(const TrackedFlight& flight, const EstimatorSettings& settings = {}) {
  estimator::Estimator estimator(flight.rig, settings);
  Flown flown{flight.Feed(estimator)};
  if (estimator.window() == nullptr)
    throw std::runtime_error("waiting for " + estimator.waiting_for());
  flown.calibration = CalibrationMessage(*estimator.window());
  flown.ate_m = flight.Ate(flown.estimates);
  flown.lost = !estimator.last_loss().empty();
  return flown;
}

std::set<std::string> PartsFound(const Flown& flown) {
  std::set<std::string> parts;
  for (const v1::CalibrationFinding& finding : flown.calibration.findings())
    parts.insert(finding.part());
  return parts;
}

void ChangeImu(TrackedFlight& flight, const std::function<void(ImuSample&)>& change) {
  ImuBuffer changed;
  for (ImuSample sample : flight.imu.samples()) {
    change(sample);
    changed.Add(sample);
  }
  flight.imu = changed;
}

void Restamp(TrackedFlight& flight, double late_s, double gain = 0) {
  for (TrackedFrame& frame : flight.frames)
    frame.time += FromSeconds(late_s + gain * ToSeconds(frame.time));
  std::erase_if(flight.frames, [&](const TrackedFrame& frame) {
    return frame.time < 0 || !flight.imu.Reaches(frame.time + kSecond / 2);
  });
}

void ChangeLenses(TrackedFlight& flight, const Vector6d& change) {
  for (Camera& camera : flight.rig.cameras) {
    const AdjustableLens lens(camera.lens);
    camera.lens = lens.With(lens.numbers() + change);
  }
}

// A fault that must be found by its name and size, and nothing else with it.
struct Fault {
  std::string name;
  std::function<void(TrackedFlight&)> spoil;
  std::string part;
  double change;
  double most_ate_m;  // With the poses from before it is found.
  double readout_s = 0;
};

class Faults : public ::testing::TestWithParam<Fault> {};

TEST_P(Faults, AreFoundNamedAndMended) {
  const Fault& fault = GetParam();
  FlightOptions options = kSoundFlight;
  options.readout_s = fault.readout_s;
  SyntheticFlight flight(options);
  fault.spoil(flight);
  const Flown flown = FlyRig(flight);
  EXPECT_FALSE(flown.lost);
  EXPECT_LT(flown.ate_m, fault.most_ate_m);
  EXPECT_LT(flight.Ate({flown.estimates.end() - 80, flown.estimates.end()}), 0.01);
  EXPECT_GT(flown.estimates.size(), 0.8 * flight.frames.size());
  const auto finding =
      std::ranges::find(flown.calibration.findings(), fault.part, &v1::CalibrationFinding::part);
  ASSERT_NE(finding, flown.calibration.findings().end());
  EXPECT_NEAR(finding->change(), fault.change, 3 * finding->sigma()) << finding->text();
  EXPECT_LT(finding->sigma(), std::abs(fault.change) / 3);
  EXPECT_LE(PartsFound(flown).size(), fault.name == "clock_drift" ? 2 : 1);
}

INSTANTIATE_TEST_SUITE_P(
    All, Faults,
    ::testing::Values(
        Fault{"small_offset", [](auto& f) { Restamp(f, 0.02); }, "time offset", -20, 0.01},
        Fault{"late_images", [](auto& f) { Restamp(f, 0.18); }, "time offset", -180, 0.07},
        Fault{"clock_drift", [](auto& f) { Restamp(f, 0, 1e-3); }, "clock drift", -1, 0.01},
        Fault{"rolling_shutter", [](auto& /*f*/) {}, "readout time", 25, 0.01, 0.025},
        Fault{"wrong_lens",
              [](auto& f) {
                ChangeLenses(f, {9, 9, 0, 0, 0, 0});
              },
              "focal length", -1.92, 0.015},
        Fault{"ruler_mounting",
              [](auto& f) {
                for (Camera& camera : f.rig.cameras)
                  camera.body_from_camera =
                      Pose{.rotation = Exp({0, 2 * kDegree, 0})} * camera.body_from_camera;
              },
              "rotation", 2, 0.02},
        Fault{
            "stereo_bent",
            [](auto& f) {
              f.rig.cameras[1].body_from_camera.rotation *= Exp({0.3 * kDegree, 0.4 * kDegree, 0});
            },
            "stereo rotation", 0.5, 0.01},
        Fault{"stereo_baseline",
              [](auto& f) {
                Eigen::Vector3d& second = f.rig.cameras[1].body_from_camera.position;
                second += 0.05 * (second - f.rig.cameras[0].body_from_camera.position);
              },
              "baseline", -4.76, 0.05},
        Fault{"raw_gyro",
              [](auto& f) { ChangeImu(f, [](ImuSample& sample) { sample.gyro.z() /= 1.02; }); },
              "gyro axes", 2, 0.015}),
    [](const auto& fault) { return fault.param.name; });

TEST(RealRigs, ASoundOneKeepsItsCalibrationToTheBit) {
  const SyntheticFlight flight(kSoundFlight);
  const Flown flown = FlyRig(flight);
  EXPECT_THAT(PartsFound(flown), IsEmpty());
  EXPECT_EQ(flown.calibration.rig().SerializeAsString(), ToProto(flight.rig).SerializeAsString());
  EXPECT_LT(flown.ate_m, 0.005);
}

// These flights are so short that most of each passes before a part is freed.
TEST(RealRigs, TheCovarianceAllowsForAFaultThatIsNotYetFound) {
  constexpr int kRuns = 6;
  const Pose error{{0.01, -0.01, 0}, Exp(kDegree * Eigen::Vector3d(-0.6, 0.6, 0.6))};
  double nees = 0;
  for (int seed = 1; seed <= kRuns; ++seed) {
    SyntheticFlight flight(
        {.seed = seed, .seconds = 4, .rest_s = seed % 2 * 1.0, .tracks = 80, .pixel_sigma = 0.2});
    for (Camera& camera : flight.rig.cameras)
      camera.body_from_camera = error * camera.body_from_camera;
    nees += MeasureNees(flight, {}).pose / kRuns;
  }
  EXPECT_THAT(nees, AllOf(::testing::Gt(0.33), ::testing::Lt(3)));
}

TEST(RealRigs, ThatAllowanceFadesAsTheMotionProvesASoundOne) {
  const SyntheticFlight flight(kSoundFlight);
  estimator::Estimator estimator(flight.rig, {});
  const auto allowance = [&] {
    const estimator::Graph& graph = estimator.window()->graph();
    return graph.held_covariance().diagonal().head<3>().sum() /
           graph.covariance().diagonal().head<3>().sum();
  };
  flight.Feed(estimator, 0, 15);
  EXPECT_GT(allowance(), 0.01);
  flight.Feed(estimator, 15);
  EXPECT_LT(allowance(), 0.001);
}

TEST(RealRigs, OffOrAPartsOwnSettingLeavesItAsGiven) {
  SyntheticFlight flight(kSoundFlight);
  Restamp(flight, 0.01);
  EXPECT_EQ(FlyRig(flight, {.calibrate = Calibrating::kOff}).calibration.rig().time_offset_s(), 0);
  EXPECT_EQ(FlyRig(flight, {.calibrate_time_offset = false}).calibration.rig().time_offset_s(), 0);
  const Flown alone =
      FlyRig(flight, {.calibrate = Calibrating::kOff, .calibrate_time_offset = true});
  EXPECT_NEAR(alone.calibration.rig().time_offset_s(), -0.01, 5e-4);
  EXPECT_THAT(alone.calibration.findings(0).text(), HasSubstr("ms late (sigma "));
  EXPECT_EQ(alone.calibration.extrinsics_sigma_size(), 0);
}

TEST(RealRigs, AGivenReadoutTimeIsUsedWithoutEstimating) {
  SyntheticFlight flight({.seconds = 8, .tracks = 80, .pixel_sigma = 0.2, .readout_s = 0.03});
  const double ignored = FlyRig(flight, {.calibrate = Calibrating::kOff}).ate_m;
  for (Camera& camera : flight.rig.cameras) camera.readout_s = 0.03;
  EXPECT_LT(FlyRig(flight, {.calibrate = Calibrating::kOff}).ate_m, std::min(0.005, ignored / 3));
}

TEST(RealRigs, AStartInMotionWithVeryEarlyImagesServesNoPoseOfAnotherTime) {
  SyntheticFlight flight(kSoundFlight);
  Restamp(flight, -0.45);
  const Flown flown = FlyRig(flight);
  EXPECT_FALSE(flown.lost);
  EXPECT_LT(flown.ate_m, 0.01);
  EXPECT_GE(flown.estimates.size(), 150);
  EXPECT_THAT(PartsFound(flown), ElementsAre("time offset"));
  EXPECT_NEAR(flown.calibration.rig().time_offset_s(), 0.45,
              3 * flown.calibration.time_offset_sigma_s());
}

TEST(RealRigs, ALargeOffsetIsFoundTogetherWithAnUnknownRotation) {
  SyntheticFlight flight(kSoundFlight);
  const Eigen::Quaterniond truth = flight.rig.cameras[0].body_from_camera.rotation;
  flight.rig.cameras.pop_back();
  flight.rig.cameras[0].body_from_camera.rotation.setIdentity();
  flight.rig.camera_rotation_unknown = true;
  Restamp(flight, 0.3);
  const Flown flown = FlyRig(flight);
  EXPECT_LT(flown.estimates.front().state.time, 6 * kSecond);
  EXPECT_NEAR(flown.calibration.rig().time_offset_s(), -0.3, 0.002);
  EXPECT_LT(FromProto(flown.calibration.rig())
                .cameras[0]
                .body_from_camera.rotation.angularDistance(truth),
            0.3 * kDegree);
}

TEST(RealRigs, TheStatedNoiseHardlyMatters) {
  for (const double factor : {20.0, 0.1}) {
    SyntheticFlight flight(kSoundFlight);
    flight.rig.cameras.pop_back();
    ImuNoise& noise = flight.rig.imu_noise.value();
    noise = {factor * noise.gyro_density, factor * noise.accel_density,
             factor * noise.gyro_random_walk, factor * noise.accel_random_walk};
    const Flown flown = FlyRig(flight);
    EXPECT_GT(flown.estimates.size(), 0.85 * flight.frames.size()) << factor;
    EXPECT_LT(flown.ate_m, 0.02) << factor;
    EXPECT_THAT(PartsFound(flown), IsEmpty()) << factor;
  }
}

TEST(RealRigs, VibrationRaisesTheNoiseInUse) {
  SyntheticFlight flight(kSoundFlight);
  const v1::WorkingNoise quiet = FlyRig(flight).calibration.noise();
  std::mt19937 random;
  std::normal_distribution<double> normal;
  ChangeImu(flight, [&](ImuSample& sample) {
    for (int axis = 0; axis < 3; ++axis) {
      const double wave = std::sin(460 * ToSeconds(sample.time) + axis);
      sample.gyro[axis] += 0.3 * wave + 0.024 * normal(random);
      sample.accel[axis] += 4 * wave + 0.28 * normal(random);
    }
  });
  const Flown shaken = FlyRig(flight);
  EXPECT_GT(shaken.calibration.noise().gyro_density(), 4 * quiet.gyro_density());
  EXPECT_GT(shaken.calibration.noise().accel_density(), 4 * quiet.accel_density());
  EXPECT_LT(shaken.ate_m, 0.01);
  EXPECT_THAT(PartsFound(shaken), IsEmpty());
}

TEST(RealRigs, ThePixelsNoiseIsMeasured) {
  const auto measured = [](double sigma) {
    return FlyRig(SyntheticFlight({.seconds = 8, .tracks = 60, .pixel_sigma = sigma}))
        .calibration.noise()
        .pixel_sigma_px();
  };
  EXPECT_NEAR(measured(0.3) / measured(0.1), 3, 0.5);
}

TEST(RealRigs, ATrackIsWeighedByItsOwnNoise) {
  SyntheticFlight flight({.seconds = 10, .tracks = 80, .pixel_sigma = 0.05});
  ingest::Random random(1, ingest::Random::Stream::kPixels);
  for (TrackedFrame& frame : flight.frames) {
    for (Track& track : frame.tracks) {
      for (std::optional<Eigen::Vector2f>& pixel : track.pixels) {
        if (pixel && track.id % 2 == 0) *pixel += random.NormalVector(0.35).head<2>().cast<float>();
      }
    }
  }
  const Flown weighed = FlyRig(flight);
  const Flown alike =
      FlyRig(flight, {.pixel_sigma_px = weighed.calibration.noise().pixel_sigma_px()});
  EXPECT_LT(weighed.ate_m, 0.85 * alike.ate_m);
}

TEST(RealRigs, DirtOnTheLensIsNotTakenForTheScene) {
  SyntheticFlight flight(kSoundFlight);
  ingest::Random random(1, ingest::Random::Stream::kPixels);
  for (TrackId id = 1'000'000; id < 1'000'020; ++id) {
    const Eigen::Vector2f place(random.Uniform(30, 720), random.Uniform(30, 450));
    const auto seen = [&](float disparity) -> Eigen::Vector2f {
      return place - Eigen::Vector2f(disparity, 0) +
             random.NormalVector(flight.pixel_sigma).head<2>().cast<float>();
    };
    for (TrackedFrame& frame : flight.frames) frame.tracks.push_back({id, {seen(0), seen(15)}});
  }
  const Flown flown = FlyRig(flight);
  EXPECT_FALSE(flown.lost);
  EXPECT_GT(flown.estimates.size(), 0.9 * flight.frames.size());
  EXPECT_LT(flown.ate_m, 0.01);
  EXPECT_THAT(PartsFound(flown), IsEmpty());
}

TEST(RealRigs, SlowAndCoarseSensorsWillDo) {
  SyntheticFlight flight(
      {.seconds = 10, .frame_period = kSecond / 5, .tracks = 80, .pixel_sigma = 0.2});
  ImuBuffer slow;
  for (ImuSample sample : flight.imu.samples()) {
    sample.accel = (sample.accel / 0.098).array().round() * 0.098;
    if (sample.time % (kSecond / 50) == 0) slow.Add(sample);
  }
  flight.imu = slow;
  const Flown flown = FlyRig(flight);
  EXPECT_LT(flown.ate_m, 0.015);
  EXPECT_THAT(PartsFound(flown), IsEmpty());
}

TEST(RealRigs, AStaleFrameAndALateImageAfterItGetTheImusPose) {
  SyntheticFlight flight(kSoundFlight);
  for (size_t i = 40; i + 1 < flight.frames.size(); i += 20) {
    flight.frames[i + 1].tracks = std::exchange(flight.frames[i].tracks, {});
    flight.frames[i].stale = true;
    flight.frames[i].stamp = 7;
  }
  const Flown flown = FlyRig(flight);
  EXPECT_EQ(flown.estimates.size(), FlyRig(SyntheticFlight(kSoundFlight)).estimates.size());
  EXPECT_EQ(std::ranges::count(flown.estimates, 7, &estimator::Estimate::stamp), 8);
  EXPECT_LT(flown.ate_m, 0.005);
}

TEST(RealRigs, ABriefFaultOfTheImuIsNotTakenForItsCalibration) {
  SyntheticFlight flight(kSoundFlight);
  ChangeImu(flight, [](ImuSample& sample) {
    if (std::abs(ToSeconds(sample.time) - 4) < 0.15)
      sample = {sample.time, sample.gyro + Eigen::Vector3d(1, -1, 0.5), -sample.accel};
  });
  EXPECT_THAT(PartsFound(FlyRig(flight)), IsEmpty());
}

TEST(RealRigs, ALargeCorrectionEntersAtABoundedSpeed) {
  SyntheticFlight flight(kSoundFlight);
  Eigen::Vector3d& second = flight.rig.cameras[1].body_from_camera.position;
  second += 0.1 * (second - flight.rig.cameras[0].body_from_camera.position);
  const auto largest_jump = [&](double limit) {
    const std::vector<estimator::Estimate> all =
        FlyRig(flight, {.max_correction_mps = limit}).estimates;
    double largest = 0;
    for (size_t i = 1; i < all.size(); ++i) {
      const estimator::NavState& a = all[i - 1].state;
      const estimator::NavState& b = all[i].state;
      largest = std::max(largest, (b.world_from_body.position - a.world_from_body.position -
                                   (a.velocity + b.velocity) / 40)
                                      .norm());
    }
    return largest;
  };
  EXPECT_GT(largest_jump(1000), 0.03);
  EXPECT_NEAR(largest_jump(0.2), 0.01, 1e-4);
}

TEST(RealRigs, ALossKeepsTheGyrosTurnAndOwnsUpToTheWayItMissed) {
  SyntheticFlight flight({.seconds = 10, .pixel_sigma = 0.2});
  for (size_t i = 60; i < 130; ++i) flight.frames[i].tracks.clear();
  estimator::Estimator estimator(flight.rig, {.max_blind_s = 0.5});
  const std::vector<estimator::Estimate> estimates = flight.Feed(estimator);
  EXPECT_THAT(estimator.loss_advice(), HasSubstr("dark, blank or missing"));

  const auto world_from_truth = [&](const estimator::Estimate& one) {
    return one.state.world_from_body * Inverse(flight.TruthAt(one.state.time).world_from_body);
  };
  const Pose before = world_from_truth(estimates[50]);
  const estimator::Estimate& last = estimates.back();
  EXPECT_LT(before.rotation.angularDistance(world_from_truth(last).rotation), kDegree);
  const double error = ((before * flight.TruthAt(last.state.time).world_from_body).position -
                        last.state.world_from_body.position)
                           .norm();
  EXPECT_GT(error, 0.2);
  EXPECT_THAT(std::sqrt(last.covariance(0, 0)), AllOf(::testing::Gt(error / 3), ::testing::Lt(10)));
}

TEST(RealRigs, AssumedDistancesStayOutOfThePrior) {
  SyntheticFlight flight({.seconds = 4, .rest_s = 10});
  estimator::Estimator estimator(flight.rig, {});
  flight.Feed(estimator, 0, 20);
  for (TrackedFrame& frame : flight.frames) {
    for (Track& track : frame.tracks) track.pixels[kRight].reset();
  }
  flight.Feed(estimator, 20);
  std::set<estimator::Key> all;
  for (const auto& [key, variable] : estimator.window()->graph().variables()) all.insert(key);
  const auto assumptions = [&](estimator::Selection selection) {
    return std::ranges::count(estimator.window()->AllFactors(selection), estimator::FactorKind{8},
                              &estimator::Factor::kind);
  };
  EXPECT_GT(assumptions({}), 10);
  EXPECT_EQ(assumptions({&all, true}), 0);
}

TEST(RealRigs, AStereoStartWithoutAnImuSurvivesAThirdOfFalseTracks) {
  SyntheticFlight flight({.seconds = 2, .tracks = 90, .loss_per_frame = 0, .pixel_sigma = 0.2});
  flight.rig.imu_noise.reset();
  flight.imu = {};
  const std::vector<Track> first = flight.frames[0].tracks;
  for (TrackedFrame& frame : flight.frames) {
    flight.imu.Add({frame.time});
    for (Track& track : frame.tracks) {  // These are on something that rides along.
      if (track.id < first.size() && track.id % 3 == 0) track = first[track.id];
    }
  }
  const Flown flown = FlyRig(flight);
  EXPECT_GT(flown.estimates.size(), 30);
  EXPECT_LT(flown.ate_m, 0.01);
}

}  // namespace
}  // namespace otolith::testing
