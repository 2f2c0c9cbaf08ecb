#include <Eigen/LU>
#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "common/geometry/linear_algebra.h"
#include "services/estimator/api/prior_file.h"
#include "services/estimator/api/visible_prior.h"
#include "services/estimator/sensors/saved.h"
#include "services/estimator/session/errors.h"

namespace otolith::estimator {
namespace {

using RowMajorMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Key ReadKey(const v1::VariableKey& key) {
  const v1::VariableKey::Kind kind = key.kind();
  Require(kind > 0 && v1::VariableKey::Kind_IsValid(kind), "the file has {}", NameOf(key));
  return {{static_cast<std::int16_t>(kind), static_cast<std::int16_t>(ColumnsOf(kind)),
           HasQuaternion(kind)},
          key.id()};
}

Prior ReadPrior(const v1::Prior& message) {
  Prior prior{
      .jacobian = RowMajorMatrix::Map(message.jacobian().data(), message.rows(), message.columns()),
      .residual = Eigen::VectorXd::Map(message.residual().data(), message.rows())};
  for (const v1::PriorVariable& variable : message.variables()) {
    prior.keys.push_back(ReadKey(variable.key()));
    prior.points.push_back(ReadValue(prior.keys.back(), variable.linearization_point()));
    Require(message.rows() > 0 || IsOfFrame(prior.keys.back().kind),
            "the prior has no rows, and nothing else holds {}", NameOf(variable.key()));
  }
  return prior;
}

Matrix15d ReadCovariance(const Numbers& numbers) {
  return ReadMatrix<Matrix15d>(numbers, "the state's covariance");
}

Tangent ReadSigma(const Key& key, const Numbers& numbers) {
  const std::string what = "the standard deviation of " + NameOf(KeyMessage(key));
  CheckNumbers(numbers, key.kind.size, what);
  Tangent sigma = Tangent::Map(numbers.data(), numbers.size());
  Require(sigma.minCoeff() > 1 / kMostDensity / kMostDensity, "{} is not positive", what);
  return sigma;
}

// A rig's calibration variables of one kind are estimated all together, or not at all.
void RequireWholeKinds(const CalibrationBelief& belief, const Rig& rig) {
  const CalibrationBelief possible = WithGivenCalibration({}, rig, {}).calibration;
  for (const auto& [key, guess] : belief) {
    Require(possible.contains(key), "the file's rig has no {}", NameOf(KeyMessage(key)));
    Require(!guess.held || possible.at(key).held, "{} cannot be held", NameOf(KeyMessage(key)));
    for (const auto& [other, unused] : possible) {
      const bool needed = other.kind == key.kind ||
                          (key == kClockDriftKey && other == kTimeOffsetKey) ||
                          (key.kind == kBaselineKind && other.kind == kExtrinsicsKind);
      Require(!needed || belief.contains(other), "the calibration lacks {}",
              NameOf(KeyMessage(other)));
    }
  }
}

// What the file has estimated of the calibration of the window's rig.
CalibrationBelief ReadCalibration(const v1::PriorFile& file, const Window& window) {
  CalibrationBelief belief;
  for (const v1::SavedCalibration& saved : file.calibration_variables()) {
    const Key key = ReadKey(saved.key());
    belief[key] = {
        ReadValue(key, saved.value()), ReadSigma(key, saved.sigma()), saved.held(),
        saved.overall_sigma().empty() ? Tangent() : ReadSigma(key, saved.overall_sigma())};
  }
  if (belief.empty() && file.has_calibration()) {
    for (const Sensor* sensor : window.sensors())
      sensor->LoadCalibration(file.calibration(), belief);
  }
  RequireWholeKinds(belief, window.rig());
  return belief;
}

// Of the file's prior and `whole`, the first variable that only one has, and whether that is
// `whole`. The former may lack those that format 2 does not show.
std::optional<std::pair<Key, bool>> Unmatched(const Prior& prior, const Prior& whole,
                                              const Graph& graph) {
  std::set<Key> rest(whole.keys.begin(), whole.keys.end());
  for (const Key& key : prior.keys) {
    if (rest.erase(key) == 0) return std::pair(key, false);
  }
  if (AreVisible(prior.keys, graph))
    std::erase_if(rest, [&](const Key& key) { return !IsVisible(key, graph); });
  return rest.empty() ? std::nullopt : std::optional(std::pair(*rest.begin(), true));
}

void ReadFrame(const v1::SavedFrame& saved, Nanoseconds start_time, Graph& graph) {
  const FrameId id = saved.id();
  const bool first = graph.frames().empty();
  Require(id < kLargestId && saved.timestamp_ns() >= start_time &&
              (first || (id > graph.newest().id && saved.timestamp_ns() > graph.newest().time)),
          "frame {} is out of order", id);
  const bool follows_motion = !first && graph.HasMotion(graph.newest().id);
  graph.Append({id, saved.timestamp_ns(), saved.keyframe(),
                saved.followed() && follows_motion && !saved.keyframe()});
  graph.Set(PoseKey(id), ReadValue(PoseKey(id), saved.pose()));
  if (follows_motion || !saved.velocity().empty() || !saved.biases().empty()) {
    graph.Set(VelocityKey(id), ReadValue(VelocityKey(id), saved.velocity()));
    graph.Set(BiasesKey(id), ReadValue(BiasesKey(id), saved.biases()));
  }
}

// As yet without its prior.
Window ReadWindow(const v1::PriorFile& file, const EstimatorSettings& settings) {
  constexpr int kMaxFrames = 128;  // More than any settings keep.
  const v1::SavedWindow& saved = file.window();
  Require(!saved.frames().empty() && saved.frames_size() <= kMaxFrames,
          "the window must have from 1 to {} frames", kMaxFrames);
  Require(saved.start_timestamp_ns() >= 0, "the window's start is out of range");
  Window window(FromProto(file.rig()), settings);
  Graph& graph = window.graph();
  for (const auto& [key, guess] : ReadCalibration(file, window)) graph.SetCalibration(key, guess);
  for (const v1::SavedFrame& frame : saved.frames())
    ReadFrame(frame, saved.start_timestamp_ns(), graph);
  Require(graph.HasMotion(graph.newest().id), "the newest frame has no velocity");
  for (Sensor* sensor : window.sensors()) sensor->Load(file, graph);

  const Nanoseconds now = graph.newest().time;
  const Evidence evidence{saved.has_confirmed_ns() ? saved.confirmed_ns() : now,
                          saved.has_uncontradicted_ns() ? saved.uncontradicted_ns() : now};
  for (const Nanoseconds time : {evidence.confirmed, evidence.uncontradicted})
    Require(time >= 0 && time <= now, "confirmed_ns or uncontradicted_ns is out of range");
  window.Restore(saved.start_timestamp_ns(), evidence);
  if (!saved.epoch_covariance().empty())
    window.SetPlacement({FromProto(saved.epoch_start()),
                         ReadMatrix<Matrix6d>(saved.epoch_covariance(), "the epoch's covariance")});
  if (!saved.held_covariance().empty())
    graph.SetHeldCovariance(ReadCovariance(saved.held_covariance()));
  const bool as_served = window.rig().has_imu() && saved.covariance().empty();
  graph.SetCovariance(ReadCovariance(as_served ? file.state().covariance() : saved.covariance()));
  return window;
}

ServedState ReadState(const v1::State& message) {
  NavState state{message.timestamp_ns(), FromProto(message.world_from_body()),
                 FromProto(message.velocity_mps())};
  state.biases << FromProto(message.gyro_bias_radps()), FromProto(message.accel_bias_mps2());
  return {.estimate = {state, ReadCovariance(message.covariance())},
          .gyro = FromProto(message.angular_velocity_radps()) + state.biases.head<3>(),
          .frame_time = state.time,
          .epoch = message.epoch()};
}

// The window's own estimate, with what the file says of the one that was served.
Estimate AsServed(Estimate estimate, const Estimate& served, const v1::State& message) {
  estimate.state.world_from_body = served.state.world_from_body;
  estimate.state.velocity = served.state.velocity;
  estimate.stamp = message.frame_stamp_ns();
  if (estimate.inertial) {
    estimate.state.biases = served.state.biases;
    estimate.covariance = served.covariance;
  }
  if (estimate.global && message.has_global())
    estimate.global->enu_from_world = FromProto(message.global().enu_from_world());
  return estimate;
}

}  // namespace

Snapshot ImportSnapshot(const v1::PriorFile& file, const EstimatorSettings& settings) {
  Snapshot snapshot{ReadWindow(file, settings), ReadState(file.state()), file.run_id()};
  Graph& graph = snapshot.window.graph();
  Require(snapshot.state.frame_time == graph.newest().time,
          "the state's time is not that of the window's newest frame");
  Prior prior = ReadPrior(file.has_whole_prior() ? file.whole_prior() : file.prior());
  for (const Key& key : prior.keys) {
    Require(graph.Has(key), "the prior has {}, which is not in the window",
            NameOf(KeyMessage(key)));
  }
  if (file.has_whole_prior()) {
    const Prior visible = ReadPrior(file.prior());
    if (const auto odd = Unmatched(visible, prior, graph))
      throw InputError(
          fmt::format(fmt::runtime(odd->second ? "the prior lacks {}"
                                               : "the prior has {}, which is not in the window"),
                      NameOf(KeyMessage(odd->first))));
    prior = Joined(visible, prior, graph);
  }
  for (const auto& [key, variable] : graph.variables()) {
    const bool needs_prior = !variable.fixed && !IsOfFrame(key.kind) && key.kind != kLandmarkKind;
    Require(!needs_prior || std::ranges::count(prior.keys, key) > 0, "the prior lacks {}",
            NameOf(KeyMessage(key)));
  }
  graph.SetPrior(std::move(prior), file.prior().first_estimates() && settings.fej);
  snapshot.state.estimate =
      AsServed(EstimateOf(snapshot.window), snapshot.state.estimate, file.state());
  snapshot.state.gyro = snapshot.state.estimate.model.axes.gyro.inverse() * snapshot.state.gyro;
  if (!snapshot.window.rig().has_imu()) snapshot.state.gyro.setZero();
  return snapshot;
}

Prior ImportReplacement(const v1::PriorFile& file, const Graph& graph) {
  const auto refuse = [](const Key& key, const char* why) {
    return PreconditionError(
        fmt::format("{} {}; export and import within one pause", NameOf(KeyMessage(key)), why));
  };
  const Prior prior = ReadPrior(file.prior());
  if (const auto odd = Unmatched(prior, *graph.prior(), graph))
    throw refuse(odd->first, odd->second ? "of the estimator's prior is missing"
                                         : "is not in the estimator's prior");
  for (int i = 0; i < std::ssize(prior.keys); ++i) {
    if (file.prior().variables(i).timestamp_ns() != graph.TimeOf(prior.keys[i]))
      throw refuse(prior.keys[i], "belongs to a frame of another time");
  }
  return Joined(prior, *graph.prior(), graph);
}

Belief ImportSeed(const v1::PriorFile& file) {
  // Two runs' clocks need not be related, so the time between them is unknown.
  constexpr double kSecondsBetweenRuns = 60;
  const Estimate estimate = ReadState(file.state()).estimate;
  const Window window(FromProto(file.rig()), {});
  const std::optional<ImuNoise> noise = window.rig().imu_noise;
  if (!noise)
    throw PreconditionError("the file is from a rig without an IMU, and has nothing to seed");
  Eigen::MatrixXd covariance = estimate.covariance.bottomRightCorner<6, 6>();
  covariance.diagonal().head(3).array() +=
      kSecondsBetweenRuns * std::pow(noise->gyro_random_walk, 2);
  covariance.diagonal().tail(3).array() +=
      kSecondsBetweenRuns * std::pow(noise->accel_random_walk, 2);
  const Eigen::MatrixXd root = InverseRoot(covariance, UnitScales(covariance.diagonal()));
  Require(root.cols() == 6, "the biases' covariance is not positive definite");
  return {{estimate.state.biases, root.transpose()}, ReadCalibration(file, window)};
}

}  // namespace otolith::estimator
