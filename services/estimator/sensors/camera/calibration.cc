// The cameras' calibration variables: how they begin, and when they may move.

#include <algorithm>

#include "services/estimator/sensors/camera/cameras.h"

namespace otolith::estimator {
namespace {

// Standard deviations of a rough calibration, beside those that are settings.
constexpr double kRoughDrift = 1e-3;
constexpr double kRoughReadout = 0.02;      // s
constexpr double kRoughFocalLength = 0.02;  // Of itself, like the next.
constexpr double kRoughAspect = 0.002;
constexpr double kRoughCentre = 0.01;  // Of the focal length.
constexpr double kRoughRadial = 0.05;
// A pair is built and calibrated as one, so it is known much better than where it is mounted.
constexpr double kRoughBaseline = 0.06;
constexpr double kRoughPairPosition = 0.004;  // m, across the baseline.
constexpr double kRoughPairLength = 1e-4;     // m. The baseline has a variable of its own.
constexpr double kRoughPairRotation = 0.5 * kDegree;

// How far a sound calibration may seem to be off, as in Hypothesis.
constexpr double kSoundOffset = 1.5e-3;  // s
constexpr double kSoundDrift = 1e-4;
constexpr double kSoundReadout = 2e-3;   // s
constexpr double kSoundPosition = 0.01;  // m
constexpr double kSoundRotation = 0.3 * kDegree;
constexpr double kSoundPairPosition = 0.002;  // m
// Only the accelerometer can tell the baseline, and its own scale seems off by half of this. A
// wrong one costs with every metre, so beyond that there is no waiting for more proof.
constexpr double kSoundBaseline = 0.025;
constexpr double kBaselineSignificance = 1;
// With solves further apart than this its estimate wanders more, and would pass that test by
// chance.
constexpr double kDenseSolvePeriod = 0.2;  // s
constexpr double kSparseBaselineSignificance = 2;
constexpr double kSoundPairRotation = 0.05 * kDegree;
constexpr double kSoundFocalLength = 0.0075;  // Two calibrations of one lens differ by 0.5%.
constexpr double kSoundCentre = 0.003;
constexpr double kSoundRadial = 0.015;

// The random walks of two clocks that nothing synchronizes, in a second.
constexpr double kOffsetWalk = 1e-4;  // s
constexpr double kDriftWalk = 1e-5;

// Standard deviations at which a prediction misses by a few pixels in a brisk turn.
constexpr double kMisleadingOffset = 0.002;  // s
constexpr double kMisleadingRotation = kDegree;
// Only turns reveal the calibration. These are some times the error of the gyro's bias.
constexpr double kRevealingTurnRate = 0.05;  // rad/s
constexpr double kRevealingChange = 0.01;    // rad/s, between the halves of the recent samples

Vector6d Rigid(double position, double rotation) {
  return {position, position, position, rotation, rotation, rotation};
}

// The first two are shares of the focal length.
Vector6d LensErrors(const Vector6d& numbers, double focal_length, double centre, double radial) {
  return {focal_length * numbers[0],
          focal_length * numbers[1],
          centre * numbers[0],
          centre * numbers[1],
          radial,
          radial};
}

// The two focal lengths are wrong by nearly the same share.
Eigen::MatrixXd LensWhitening(const Guess& lens) {
  Eigen::MatrixXd whitening = lens.sigma.cwiseInverse().asDiagonal();
  const double aspect = std::min(kRoughAspect * lens.mean[1], lens.sigma[1]);
  whitening.row(1).head(2) << -lens.mean[1] / lens.mean[0] / aspect, 1 / aspect;
  return whitening;
}

Eigen::MatrixXd PairWhitening(const Guess& first, const Guess& second) {
  Matrix6d relative = Rigid(kRoughPairPosition, kRoughPairRotation).cwiseInverse().asDiagonal();
  const Eigen::Vector3d along =
      (AsPose(second.mean.data()).position - AsPose(first.mean.data()).position).normalized();
  relative.topLeftCorner<3, 3>() += along * along.transpose() / kRoughPairLength;
  Eigen::MatrixXd whitening(12, 12);
  whitening << Matrix6d(first.sigma.cwiseInverse().asDiagonal()), Matrix6d::Zero(),
      -relative * CarriedAlong(AsPose(first.mean.data()), AsPose(second.mean.data())), relative;
  return whitening;
}

bool IsOfCameras(const Key& key) {
  return std::ranges::count(std::array{kExtrinsicsKind, kTimeOffsetKey.kind, kClockDriftKey.kind,
                                       kReadoutKind, kLensKind, kBaselineKind},
                            key.kind) > 0;
}

// The turn rate over the last moments, and by how much it changed in them.
std::pair<Eigen::Vector3d, double> RecentTurning(const Imu& imu, const Graph& graph) {
  const std::vector<ImuSample> samples = imu.RecentSamples(graph);
  if (samples.size() < 2) return {Eigen::Vector3d::Zero(), 0};
  const Eigen::Vector3d earlier = MeanOf(std::span(samples).first(samples.size() / 2)).gyro;
  const Eigen::Vector3d later = MeanOf(std::span(samples).subspan(samples.size() / 2)).gyro;
  return {(earlier + later) / 2 - graph.StateOf(graph.newest()).biases.head<3>(),
          (later - earlier).norm()};
}

}  // namespace

Matrix6d CarriedAlong(const Pose& body_from_first, const Pose& body_from_second) {
  const Eigen::Matrix3d first = body_from_first.rotation.toRotationMatrix();
  Matrix6d carried = Matrix6d::Identity();
  carried.rightCols<3>() << -Skew(body_from_second.position - body_from_first.position) * first,
      body_from_second.rotation.toRotationMatrix().transpose() * first;
  return carried;
}

bool IsCalibrationRough(const Graph& graph) {
  return std::ranges::any_of(graph.calibration(), [](const std::pair<const Key, Guess>& entry) {
    const auto& [key, guess] = entry;
    if (guess.held) return false;
    if (key == kTimeOffsetKey) return guess.sigma[0] > kMisleadingOffset;
    return key.kind == kExtrinsicsKind && guess.sigma.tail<3>().maxCoeff() > kMisleadingRotation;
  });
}

bool IsCalibrationStill(const Imu& imu, const Graph& graph) {
  const auto may_move = [](const auto& entry) {
    return IsOfCameras(entry.first) && !entry.second.held;
  };
  return std::ranges::any_of(graph.calibration(), may_move) &&
         imu.IntervalInto(graph.newest().id) &&
         RecentTurning(imu, graph).first.norm() < kRevealingTurnRate;
}

// A part that its own setting asks for is free from the start.
CalibrationBelief Cameras::Given() const {
  const EstimatorSettings& s = settings();
  const std::optional<bool> extrinsics =
      s.find_camera_rotation || rig().camera_rotation_unknown ? true : s.calibrate_extrinsics;
  CalibrationBelief given;
  const auto add = [&](const std::optional<bool>& part, const Key& key, const Value& value,
                       const Tangent& sigma) {
    if (Estimates(part)) given[key] = {value, sigma, !part};
  };
  add(s.calibrate_time_offset, kTimeOffsetKey, {rig().time_offset_s},
      Tangent::Constant(1, s.time_offset_sigma_s));
  if (!given.empty()) add({}, kClockDriftKey, {0}, Tangent::Constant(1, kRoughDrift));
  // Each is asked at least once, so that a rig without a camera is refused too.
  for (const auto& part : {extrinsics, s.calibrate_readout, s.calibrate_lenses}) Estimates(part);
  for (int i = 0; i < std::ssize(rig().cameras); ++i) {
    const Camera& camera = rig().cameras[i];
    const Vector6d lens = AdjustableLens(camera.lens).numbers();
    add(extrinsics, ExtrinsicsKey(i), ToValue(camera.body_from_camera),
        Rigid(s.extrinsics_sigma_m, s.extrinsics_sigma_deg * kDegree));
    add(s.calibrate_readout, ReadoutKey(i), {camera.readout_s},
        Tangent::Constant(1, kRoughReadout));
    add(s.calibrate_lenses, LensKey(i), ToValue(lens),
        LensErrors(lens, kRoughFocalLength, kRoughCentre, kRoughRadial));
  }
  for (const StereoPair& pair : map_.pairs) {
    if (!s.calibrate_extrinsics)
      add({}, BaselineKey(pair.second), {0}, Tangent::Constant(1, kRoughBaseline));
  }
  return given;
}

void Cameras::FixCalibration(const CalibrationBelief& belief, bool metric, Graph& graph) {
  for (int camera = 0; camera < std::ssize(map_.cameras); ++camera) {
    const Key key = ExtrinsicsKey(camera);
    Pose& given = map_.cameras[camera].body_from_camera = rig().cameras[camera].body_from_camera;
    Pose believed = belief.contains(key) ? AsPose(belief.at(key).mean.data()) : given;
    if (!metric) given.position = believed.position = Eigen::Vector3d::Zero();
    graph.Fix(key, ToValue(believed));
    for (const Key& own : {ReadoutKey(camera), LensKey(camera), BaselineKey(camera)}) {
      if (belief.contains(own)) graph.Fix(own, belief.at(own).mean);
    }
  }
  map_.FollowCalibration(graph);
}

void Cameras::Begin(const CalibrationBelief& belief, Graph& graph) {
  for (const StereoPair& pair : map_.pairs) {
    const auto first = belief.find(ExtrinsicsKey(pair.first));
    const auto second = belief.find(ExtrinsicsKey(pair.second));
    if (belief.contains(BaselineKey(pair.second)) && first != belief.end())
      graph.Calibrate({*first, *second}, PairWhitening(first->second, second->second));
  }
  for (const auto& [key, guess] : belief) {
    if (IsOfCameras(key))
      graph.Calibrate({{key, guess}},
                      key.kind == kLensKind ? LensWhitening(guess) : Eigen::MatrixXd());
  }
}

// The time offset is that of the newest frame.
void Cameras::AdvanceClock(Graph& graph) const {
  if (!graph.InPrior(kClockDriftKey) || map_.exposures.empty()) return;
  const double seconds = ToSeconds(graph.newest().time - graph.previous().time);
  graph.Advance(kTimeOffsetKey, kClockDriftKey, seconds);
  graph.Diffuse(kTimeOffsetKey, kOffsetWalk * kOffsetWalk * seconds);
  if (graph.IsFree(kClockDriftKey))
    graph.Diffuse(kClockDriftKey, kDriftWalk * kDriftWalk * seconds);
}

void Cameras::PrepareSolve(const Imu& imu, Graph& graph, Prior& hold) {
  if (map_.cameras.empty()) return;
  RefreshTwists(imu, graph);
  const auto [turn_rate, change] = RecentTurning(imu, graph);
  for (const auto& [key, guess] : graph.calibration()) {
    if (!IsOfCameras(key) || guess.held || key.kind == kBaselineKind) continue;
    Eigen::MatrixXd held = Eigen::MatrixXd::Identity(key.kind.size, key.kind.size);
    if (turn_rate.norm() >= kRevealingTurnRate) {
      // A steady turn looks the same a little later, and from anywhere along its axis.
      if (key.kind == kExtrinsicsKind) {
        held = turn_rate.normalized().transpose() * held.topRows<3>();
      } else if (key != kTimeOffsetKey || change >= kRevealingChange) {
        continue;
      }
    }
    hold.Append(key, guess.mean, kHoldingStiffness * held);
  }
}

void Cameras::NoteSolution(const Solution& solution, const Graph& graph) {
  map_.FollowCalibration(graph);
  for (const auto& [first, second] : map_.pairs) {
    const std::array keys{ExtrinsicsKey(first), ExtrinsicsKey(second)};
    if (!graph.IsFree(keys[1])) continue;
    Eigen::MatrixXd relative(6, 12);
    relative << -CarriedAlong(graph.PoseOf(keys[0]), graph.PoseOf(keys[1])), Matrix6d::Identity();
    const std::span free = std::span(keys).last(graph.IsFree(keys[0]) ? 2 : 1);
    const auto by_free = relative.rightCols(TangentSize(free));
    stereo_sigmas_[second] =
        (by_free * solution.Covariance(free) * by_free.transpose()).diagonal().cwiseSqrt();
  }
}

std::vector<Hypothesis> Cameras::Hypotheses() const {
  const Hypothesis offset{.sound = {{kTimeOffsetKey, Tangent::Constant(1, kSoundOffset)}}};
  Hypothesis clock = offset;
  clock.sound[kClockDriftKey] = Tangent::Constant(1, kSoundDrift);
  Hypothesis readouts;
  Hypothesis mountings;
  Hypothesis lenses;
  for (int i = 0; i < std::ssize(map_.cameras); ++i) {
    readouts.sound[ReadoutKey(i)] = Tangent::Constant(1, kSoundReadout);
    mountings.sound[ExtrinsicsKey(i)] = Rigid(kSoundPosition, kSoundRotation);
    lenses.sound[LensKey(i)] =
        LensErrors(map_.lenses[i].numbers(), kSoundFocalLength, kSoundCentre, kSoundRadial);
  }
  std::vector hypotheses{offset, clock, readouts, mountings, lenses};
  for (const StereoPair& pair : map_.pairs) {
    hypotheses.push_back(
        {.sound = {{ExtrinsicsKey(pair.second), Rigid(kSoundPairPosition, kSoundPairRotation)}}});
    hypotheses.push_back(
        {.sound = {{BaselineKey(pair.second), Tangent::Constant(1, kSoundBaseline)}},
         .significance = settings().solve_period_s <= kDenseSolvePeriod
                             ? kBaselineSignificance
                             : kSparseBaselineSignificance});
  }
  return hypotheses;
}

}  // namespace otolith::estimator
