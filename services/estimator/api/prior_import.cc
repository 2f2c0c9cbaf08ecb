#include "services/estimator/api/prior_import.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "common/geometry/linear_algebra.h"
#include "common/wire/geometry.h"
#include "common/wire/pipeline.h"
#include "common/wire/prior_file.h"
#include "services/estimator/api/messages.h"
#include "services/estimator/api/window_import.h"
#include "services/estimator/session/errors.h"

namespace otolith::estimator {
namespace {

using RowMajorMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Prior ReadPrior(const v1::Prior& message) {
  Prior prior{
      .jacobian = RowMajorMatrix::Map(message.jacobian().data(), message.rows(), message.columns()),
      .residual = Eigen::VectorXd::Map(message.residual().data(), message.rows())};
  for (const v1::PriorVariable& variable : message.variables()) {
    prior.keys.push_back({static_cast<Kind>(variable.key().kind()), variable.key().id()});
    prior.points.push_back(ReadValue(prior.keys.back(), variable.linearization_point()));
    Require(message.rows() > 0 || IsOfFrame(prior.keys.back().kind),
            "the prior has no rows, and nothing else holds {}", NameOf(variable.key()));
  }
  return prior;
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
  Window& window = snapshot.window;
  Require(snapshot.state.frame_time == window.newest().time,
          "the state's time is not that of the window's newest frame");
  Prior prior = ReadPrior(file.prior());
  for (const Key& key : prior.keys) {
    Require(window.variables.contains(key), "the prior has {}, which is not in the window",
            NameOf(KeyMessage(key)));
  }
  for (const auto& [key, variable] : window.variables) {
    const bool needs_prior = !variable.fixed && !IsOfFrame(key.kind) && key.kind != Kind::kLandmark;
    Require(!needs_prior || std::ranges::count(prior.keys, key) > 0, "the prior lacks {}",
            NameOf(KeyMessage(key)));
  }
  window.SetPrior(std::move(prior), file.prior().first_estimates() && settings.fej);
  snapshot.state.estimate =
      AsServed(EstimateOf(window, settings), snapshot.state.estimate, file.state());
  if (!window.rig.has_imu()) snapshot.state.gyro.setZero();
  return snapshot;
}

Prior ImportReplacement(const v1::PriorFile& file, const Window& window) {
  const auto refuse = [](const Key& key, const char* why) {
    return PreconditionError(
        fmt::format("{} {}; export and import within one pause", NameOf(KeyMessage(key)), why));
  };
  Prior prior = ReadPrior(file.prior());
  std::set<Key> unmatched(window.prior->keys.begin(), window.prior->keys.end());
  for (int i = 0; i < std::ssize(prior.keys); ++i) {
    const Key& key = prior.keys[i];
    if (unmatched.erase(key) == 0) throw refuse(key, "is not in the estimator's prior");
    if (file.prior().variables(i).timestamp_ns() != window.TimeOf(key)) {
      throw refuse(key, "belongs to a frame of another time");
    }
  }
  if (!unmatched.empty()) throw refuse(*unmatched.begin(), "of the estimator's prior is missing");
  return prior;
}

Belief ImportSeed(const v1::PriorFile& file) {
  // Two runs' clocks need not be related, so the time between them is unknown.
  constexpr double kSecondsBetweenRuns = 60;
  const Estimate estimate = ReadState(file.state()).estimate;
  const std::optional<ImuNoise> noise = FromProto(file.rig()).imu_noise;
  if (!noise)
    throw PreconditionError("the file is from a rig without an IMU, and has nothing to seed");
  Eigen::MatrixXd covariance = estimate.covariance.bottomRightCorner<6, 6>();
  covariance.diagonal().head(3).array() +=
      kSecondsBetweenRuns * std::pow(noise->gyro_random_walk, 2);
  covariance.diagonal().tail(3).array() +=
      kSecondsBetweenRuns * std::pow(noise->accel_random_walk, 2);
  const Eigen::MatrixXd root = InverseRoot(covariance, UnitScales(covariance.diagonal()));
  Require(root.cols() == 6, "the biases' covariance is not positive definite");
  return {{estimate.state.biases, root.transpose()}, ReadCalibration(file)};
}

void RequireSameRig(const Rig& in_file, const Rig& in_use) {
  // Lets through the same calibration as another file format would round it.
  constexpr double kTolerance = 1e-5;
  const auto close = [](double a, double b) {
    return std::abs(a - b) <= kTolerance * (1 + std::abs(a));
  };
  if (in_file.mode() != in_use.mode()) {
    throw PreconditionError(fmt::format("the prior is from another rig: its mode is {}, not {}",
                                        NameOf(in_file.mode()), NameOf(in_use.mode())));
  }
  const bool unturned = in_file.camera_rotation_unknown || in_use.camera_rotation_unknown;
  for (size_t i = 0; i < in_use.cameras.size(); ++i) {
    const Camera& a = in_file.cameras.at(i);
    const Camera& b = in_use.cameras[i];
    const auto require = [&](bool same, const char* what) {
      if (same) return;
      throw PreconditionError(
          fmt::format("the prior is from another rig: camera {} has another {}", i, what));
    };
    require(a.width == b.width && a.height == b.height, "resolution");
    require(a.lens->model() == b.lens->model() &&
                std::ranges::equal(a.lens->parameters(), b.lens->parameters(), close),
            "lens");
    require(unturned || Minus(a.body_from_camera, b.body_from_camera).norm() <= kTolerance,
            "mounting");
  }
}

}  // namespace otolith::estimator
