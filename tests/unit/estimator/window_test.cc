#include "common/geometry/linear_algebra.h"
#include "services/estimator/estimator.h"
#include "tests/support/expect.h"
#include "tests/support/synthetic_flight.h"

namespace otolith::estimator {
namespace {

using testing::SyntheticFlight;

// How the prior's variables move when the world moves along x, y and z and turns about z.
Eigen::MatrixXd GaugeDirections(const Prior& prior) {
  Eigen::MatrixXd directions(prior.jacobian.cols(), 4);
  for (int axis = 0; axis < 4; ++axis) {
    const auto moved = [&](size_t i, double step) {
      const Pose motion = Plus({}, step * Vector6d::Unit(axis == 3 ? 5 : axis));
      const double* point = prior.points[i].data();
      if (prior.keys[i].kind == kPoseKind) return ToValue(motion * AsPose(point));
      if (prior.keys[i].kind != kVelocityKind) return prior.points[i];
      return ToValue(Eigen::Vector3d(motion.rotation * Eigen::Vector3d(point)));
    };
    for (size_t i = 0; i < prior.keys.size(); ++i) {
      const Tangent change =
          Difference(prior.keys[i].kind, moved(i, 1e-5).data(), moved(i, -1e-5).data());
      directions.block(TangentSize(std::span(prior.keys).first(i)), axis, change.size(), 1) =
          change / 2e-5;
    }
  }
  return directions;
}

// The prior's information along each of those directions, in 1/m^2 and 1/rad^2.
Eigen::Vector4d GaugeInformation(const Prior& prior) {
  return (prior.jacobian * GaugeDirections(prior)).colwise().squaredNorm();
}

Eigen::Index Nullity(const Prior& prior) {
  const Eigen::MatrixXd scaled =
      prior.jacobian * UnitScales(prior.jacobian.colwise().squaredNorm()).asDiagonal();
  return scaled.cols() - Decompose(scaled.transpose() * scaled).rank;
}

using PolicyAndForm = std::tuple<WindowKind, MarginalizationForm>;

class Methods : public ::testing::TestWithParam<PolicyAndForm> {
 protected:
  static EstimatorSettings SettingsFor(const SyntheticFlight& flight, bool fej) {
    EstimatorSettings settings = flight.TrueNoise();
    std::tie(settings.window, settings.marginalization) = GetParam();
    settings.fej = fej;
    return settings;
  }

  // With a small window that turns over quickly, so that even two_way marginalizes very often.
  static Prior PriorAfterALongFlight(bool fej) {
    const SyntheticFlight flight({.seconds = 25, .tracks = 100});
    EstimatorSettings settings = SettingsFor(flight, fej);
    settings.gauge_anchor = false;
    settings.keyframes = 6;
    settings.keyframe_parallax_px = 6;
    Estimator estimator(flight.rig, settings);
    std::shared_ptr<const Prior> prior;
    int marginalizations = 0;
    for (const TrackedFrame& frame : flight.frames) {
      if (!estimator.Process(frame, flight.imu)) continue;
      marginalizations += std::exchange(prior, estimator.window()->graph().prior()) !=
                                  estimator.window()->graph().prior()
                              ? 1
                              : 0;
    }
    EXPECT_GT(marginalizations, 200);
    return *prior;
  }
};

TEST_P(Methods, FollowAFlightWithOutliersInABoundedWindow) {
  const SyntheticFlight flight({.seconds = 10, .rest_s = 1, .outlier_share = 0.01});
  for (const bool fej : {true, false}) {
    const EstimatorSettings settings = SettingsFor(flight, fej);
    Estimator estimator(flight.rig, settings);
    EXPECT_LT(flight.Ate(flight.Feed(estimator)), 0.03);
    EXPECT_LE(estimator.window()->graph().frames().size(),
              settings.keyframes + settings.recent_frames +
                  (estimator.window()->graph().newest().pose_only ? 1 : 0));
    EXPECT_LT(estimator.window()->sensor<Cameras>().map().landmarks.size(), 300);
    EXPECT_GT(estimator.window()->graph().frames().front().id, 0);
  }
}

TEST_P(Methods, FirstEstimatesKeepExactlyPositionAndYawFree) {
  const Prior prior = PriorAfterALongFlight(true);
  EXPECT_EQ(Nullity(prior), 4);
  EXPECT_LT(GaugeInformation(prior).maxCoeff(), 1e-4);  // A standard deviation of 100 m or rad.
}

TEST_P(Methods, WithoutThemYawGainsFalseInformation) {
  const Prior prior = PriorAfterALongFlight(false);
  const Eigen::Vector4d information = GaugeInformation(prior);
  std::cout << "false yaw information: " << information[3] << " / rad^2\n";
  EXPECT_EQ(Nullity(prior), 3);
  EXPECT_LT(information.head<3>().maxCoeff(), 1e-4);
  EXPECT_GT(information[3], 1);
}

TEST_P(Methods, ARobotAtRestKeepsItsKeyframesAndItsPlace) {
  const SyntheticFlight flight({.seconds = 8, .rest_s = 100, .loss_per_frame = 0});
  Estimator estimator(flight.rig, SettingsFor(flight, true));
  EXPECT_LT(flight.Feed(estimator, 0, 30).back().state.world_from_body.position.norm(), 0.02);
  EXPECT_LT(flight.Feed(estimator, 30).back().state.world_from_body.position.norm(), 0.05);
  EXPECT_EQ(estimator.window()->graph().frames().front().id, 0);
}

INSTANTIATE_TEST_SUITE_P(
    All, Methods,
    ::testing::Combine(::testing::Values(WindowKind::kKeyframe, WindowKind::kTwoWay),
                       ::testing::Values(MarginalizationForm::kSchur,
                                         MarginalizationForm::kSquareRoot)),
    [](const auto& method) {
      return std::string(std::get<0>(method.param) == WindowKind::kTwoWay ? "TwoWay" : "Keyframe") +
             (std::get<1>(method.param) == MarginalizationForm::kSchur ? "Schur" : "SquareRoot");
    });

// Eleven frames at their true states, which all see the same 68 landmarks.
Window FullTwoWayWindow(const SyntheticFlight& flight, const EstimatorSettings& settings,
                        int no_keyframe = -1) {
  Window window(flight.rig, settings);
  for (int i = 0; i < 11; ++i) {
    const NavState& state = flight.truth[i];
    TrackedFrame frame{state.time};
    for (TrackId id = 0; id < 68; ++id) {
      const Eigen::Vector3d point =
          flight.truth[0].world_from_body * Eigen::Vector3d(8, std::sin(static_cast<double>(id)),
                                                            std::cos(static_cast<double>(3 * id)));
      const Camera& camera = flight.rig.cameras[kLeft];
      const Eigen::Vector3d in_camera =
          Inverse(state.world_from_body * camera.body_from_camera) * point;
      frame.tracks.push_back({id, {camera.lens->Project(in_camera).value().cast<float>()}});
    }
    window.Append({frame, 0, flight.truth[std::max(i - 1, 0)].time, flight.imu}, state);
    if (i != no_keyframe) window.graph().MakeKeyframe(i);
  }
  window.sensor<Cameras>().Triangulate(false, window.graph());
  window.BeginPrior({});
  return window;
}

TEST(TwoWay, TheOldestOfElevenPosesLeavesAPriorOf69Dimensions) {
  const SyntheticFlight flight({.seconds = 1});
  const EstimatorSettings settings{.window = WindowKind::kTwoWay, .keyframes = 10};
  Window window = FullTwoWayWindow(flight, settings);
  const Leaving leaving = ChooseLeaving(window, settings);
  EXPECT_THAT(leaving.frames, ::testing::ElementsAre(0));
  EXPECT_EQ(leaving.landmarks.size(), 68);
  window.Marginalize(leaving);

  std::vector<Key> expected;
  for (FrameId frame = 1; frame <= 10; ++frame) expected.push_back(PoseKey(frame));
  expected.insert(expected.end(), {VelocityKey(1), BiasesKey(1)});
  EXPECT_EQ(window.graph().prior()->keys, expected);
  EXPECT_EQ(window.graph().prior()->jacobian.cols(), 69);
  EXPECT_EQ(window.sensor<Cameras>().map().InView(), 68);  // The tracks go on, with a new host.
}

TEST(TwoWay, ASecondNewestFrameThatIsNoKeyframeJoinsItsIntervalToTheNext) {
  const SyntheticFlight flight({.seconds = 1});
  const EstimatorSettings settings{.window = WindowKind::kTwoWay, .keyframes = 10};
  Window window = FullTwoWayWindow(flight, settings, 9);
  window.Marginalize(
      {.frames = {0},
       .landmarks = ChooseLeaving(FullTwoWayWindow(flight, settings), settings).landmarks});
  window.Marginalize(ChooseLeaving(window, settings));
  EXPECT_EQ(window.graph().frames().size(), 9);
  EXPECT_DOUBLE_EQ(window.sensor<Imu>().IntervalInto(10)->seconds(), 0.1);
  EXPECT_EQ(window.graph().prior()->jacobian.cols(), 63);
  EXPECT_FALSE(window.graph().Has(PoseKey(9)));
}

TEST(KeyframePolicy, OnlyRecentFramesHaveMotionAndTheirPosesStayOutOfThePrior) {
  const SyntheticFlight flight({.seconds = 8});
  const EstimatorSettings settings{
      .solve_period_s = 0, .keyframes = 4, .recent_frames = 3, .calibrate = Calibrating::kOff};
  Estimator estimator(flight.rig, settings);
  flight.Feed(estimator);
  const Window& window = *estimator.window();
  ASSERT_EQ(window.graph().frames().size(), 7);
  for (size_t i = 0; i < 7; ++i) {
    const Frame& frame = window.graph().frames()[i];
    EXPECT_EQ(window.graph().HasMotion(frame.id), i >= 4);
    EXPECT_TRUE(frame.keyframe || i >= 4);
    EXPECT_EQ(std::ranges::count(window.graph().prior()->keys, PoseKey(frame.id)), i <= 4 ? 1 : 0);
  }
  EXPECT_EQ(window.graph().prior()->jacobian.cols(), 5 * 6 + 9);
}

TEST(KeyframePolicy, LongTracksTellThePriorWhatTheySawAndDoSoOnce) {
  const SyntheticFlight flight({.seconds = 15, .loss_per_frame = 0});
  const auto drift_sigma = [&](bool marginalize_tracked, int keyframes) {
    EstimatorSettings settings = flight.TrueNoise();
    settings.marginalize_tracked = marginalize_tracked;
    settings.keyframes = keyframes;
    estimator::Estimator estimator(flight.rig, settings);
    return std::sqrt(flight.Feed(estimator).back().covariance.topLeftCorner<3, 3>().trace());
  };
  const double with_copies = drift_sigma(true, 4);
  EXPECT_LT(with_copies, 0.8 * drift_sigma(false, 4));
  // A window that drops next to nothing knows all that there is to know.
  EXPECT_GT(with_copies, drift_sigma(false, 30));
}

TEST(PoseOnlyUpdate, StaysCloseToSolvingEveryFrame) {
  const SyntheticFlight flight({.seconds = 8, .tracks = 100, .pixel_sigma = 0.2});
  EstimatorSettings settings = flight.TrueNoise();
  Estimator updating(flight.rig, settings);
  settings.solve_period_s = 0;
  Estimator solving(flight.rig, settings);
  flight.Feed(updating, 0, 60);
  flight.Feed(solving, 0, 60);
  int updated = 0;
  for (size_t i = 60; i < flight.frames.size(); ++i) {
    const Estimate quick = flight.Feed(updating, i, i + 1).at(0);
    const Estimate full = flight.Feed(solving, i, i + 1).at(0);
    updated += updating.window()->graph().newest().pose_only ? 1 : 0;
    ASSERT_LT((quick.state.velocity - full.state.velocity).norm(), 0.02) << i;
    ASSERT_LT(Minus(quick.state.world_from_body, full.state.world_from_body).norm(), 0.02) << i;
  }
  EXPECT_GT(updated, 50);
}

TEST(Solvers, ReachTheSameMinimumAndCovariance) {
  const SyntheticFlight flight({.seconds = 4, .outlier_share = 0.01});
  EstimatorSettings settings = flight.TrueNoise();
  settings.fej = false;  // With first estimates the gradient is not quite that of any cost.
  Estimator estimator(flight.rig, settings);
  flight.Feed(estimator);
  Graph start = estimator.window()->graph();
  const Key newest = PoseKey(start.newest().id);
  start.Set(newest, ToValue(Pose{{0.05, 0, 0}} * start.PoseOf(newest)));

  const Factors factors = estimator.window()->AllFactors();
  const auto solve = [&](SolverKind kind) {
    Problem problem(factors, start.variables());
    const Solution solution =
        Solve(problem, {.kind = kind, .max_iterations = 100, .cost_tolerance = 1e-10});
    Graph result = start;
    problem.CopyValuesTo(result);
    return std::pair(result.PoseOf(newest), solution.Covariance({&newest, 1}));
  };
  const auto ceres = solve(SolverKind::kCeres);
  const auto structured = solve(SolverKind::kStructured);
  EXPECT_LT(Minus(ceres.first, structured.first).norm(), 1e-6);
  EXPECT_LT(testing::Gap(ceres.second, structured.second), 1e-3 * ceres.second.norm());
  EXPECT_LT(Minus(ceres.first, estimator.window()->graph().WorldFromBody(newest.id)).norm(), 0.005);
}

}  // namespace
}  // namespace otolith::estimator
