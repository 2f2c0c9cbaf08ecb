#include "services/estimator/api/prior_import.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "common/geometry/linear_algebra.h"
#include "common/wire/geometry.h"
#include "common/wire/pipeline.h"
#include "common/wire/prior_file.h"
#include "services/estimator/api/errors.h"
#include "services/estimator/api/messages.h"

namespace otolith::estimator {
namespace {

using RowMajorMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// Ids go on counting, and times are subtracted, so both need room.
constexpr std::uint64_t kLargestId = std::uint64_t{1} << 62;

template <typename... Parts>
void Require(bool condition, fmt::format_string<Parts...> complaint, Parts&&... parts) {
  if (!condition) throw InputError(fmt::format(complaint, std::forward<Parts>(parts)...));
}

Value ReadValue(const Key& key, const google::protobuf::RepeatedField<double>& numbers) {
  CheckValue(KeyMessage(key), numbers);
  Value value{};
  std::ranges::copy(numbers, value.begin());
  return value;
}

Prior ReadPrior(const v1::Prior& message) {
  Prior prior{
      .jacobian = RowMajorMatrix::Map(message.jacobian().data(), message.rows(), message.columns()),
      .residual = Eigen::VectorXd::Map(message.residual().data(), message.rows())};
  for (const v1::PriorVariable& variable : message.variables()) {
    prior.keys.push_back({static_cast<Kind>(variable.key().kind()), variable.key().id()});
    prior.points.push_back(ReadValue(prior.keys.back(), variable.linearization_point()));
  }
  return prior;
}

ServedState ReadState(const v1::State& message) {
  CheckNumbers(message.covariance(), Matrix15d::SizeAtCompileTime, "the state's covariance");
  NavState state{message.timestamp_ns(), FromProto(message.world_from_body()),
                 FromProto(message.velocity_mps())};
  state.biases << FromProto(message.gyro_bias_radps()), FromProto(message.accel_bias_mps2());
  return {.estimate = {state, Matrix15d(message.covariance().data())},
          .gyro = FromProto(message.angular_velocity_radps()) + state.biases.head<3>(),
          .frame_time = state.time,
          .epoch = message.epoch()};
}

std::shared_ptr<Preintegration> ReadInterval(const v1::SavedFrame& frame, Nanoseconds begin,
                                             const ImuNoise& noise) {
  std::vector<ImuSample> samples;
  for (const v1::ImuSample& sample : frame.inertial().samples()) {
    Require(samples.empty() || sample.timestamp_ns() > samples.back().time,
            "the IMU samples of frame {} are out of order", frame.id());
    samples.push_back(FromProto(sample));
  }
  Require(!samples.empty() && samples.front().time == begin &&
              samples.back().time == frame.timestamp_ns(),
          "the IMU samples of frame {} do not span the time since the frame before", frame.id());
  const Value biases = ReadValue(BiasesKey(frame.id()), frame.inertial().biases());
  return std::make_shared<Preintegration>(samples, Biases(biases.data()), noise);
}

void ReadFrame(const v1::SavedFrame& saved, const ImuNoise& noise, Window& window) {
  const FrameId id = saved.id();
  const bool first = window.frames.empty();
  Require(id < kLargestId && saved.timestamp_ns() >= window.start_time &&
              (first || (id > window.newest().id && saved.timestamp_ns() > window.newest().time)),
          "frame {} is out of order", id);
  Frame frame{id, saved.timestamp_ns(), saved.keyframe()};
  const bool follows_motion = !first && window.HasMotion(window.newest().id);
  Require(follows_motion || !saved.has_inertial(), "frame {} has IMU samples from nowhere", id);
  if (follows_motion) frame.imu = ReadInterval(saved, window.newest().time, noise);
  window.variables[PoseKey(id)].value = ReadValue(PoseKey(id), saved.pose());
  if (follows_motion || !saved.velocity().empty() || !saved.biases().empty()) {
    window.variables[VelocityKey(id)].value = ReadValue(VelocityKey(id), saved.velocity());
    window.variables[BiasesKey(id)].value = ReadValue(BiasesKey(id), saved.biases());
  }
  window.frames.push_back(std::move(frame));
}

std::vector<Observation> ReadObservations(const v1::SavedLandmark& saved, const Window& window) {
  std::vector<Observation> observations;
  for (const v1::SavedObservation& one : saved.observations()) {
    Require(window.variables.contains(PoseKey(one.frame_id())) &&
                one.camera() < window.rig.cameras.size(),
            "landmark {} is seen from an unknown frame or camera", saved.id());
    const int camera = static_cast<int>(one.camera());
    Require(
        observations.empty() || std::pair(observations.back().frame, observations.back().camera) <
                                    std::pair(one.frame_id(), camera),
        "the observations of landmark {} are repeated or out of order", saved.id());
    const std::optional<Observation> observation =
        Observe(one.frame_id(), camera, *window.rig.cameras[camera].lens,
                {one.pixel().x(), one.pixel().y()});
    if (!observation) {
      throw InputError(fmt::format("landmark {} has an impossible pixel", saved.id()));
    }
    observations.push_back(*observation);
  }
  Require(!observations.empty(), "landmark {} has no observations", saved.id());
  return observations;
}

void ReadLandmark(const v1::SavedLandmark& saved, Window& window) {
  const LandmarkId id = saved.id();
  Require(id < window.next_landmark && !window.landmarks.contains(id),
          "landmark {} is repeated, or not below next_landmark_id", id);
  Landmark& landmark = window.landmarks[id];
  landmark.observations = ReadObservations(saved, window);
  if (saved.has_host_frame_id() || !saved.point().empty()) {
    Require(saved.has_host_frame_id() && window.variables.contains(PoseKey(saved.host_frame_id())),
            "the host of landmark {} is not in the window", id);
    landmark.host = saved.host_frame_id();
    window.variables[LandmarkKey(id)].value = ReadValue(LandmarkKey(id), saved.point());
  }
  if (saved.has_track_id()) {
    Require(window.tracked.emplace(saved.track_id(), id).second, "track {} follows two landmarks",
            saved.track_id());
  }
}

Window ReadWindow(const v1::SavedWindow& saved, const Rig& rig, const EstimatorSettings& settings) {
  constexpr int kMaxFrames = 128;
  Require(!saved.frames().empty() && saved.frames_size() <= kMaxFrames,
          "the window must have from 1 to {} frames", kMaxFrames);
  Require(saved.start_timestamp_ns() >= 0 && saved.next_landmark_id() < kLargestId,
          "the window's start or next_landmark_id is out of range");
  Window window(rig);
  window.start_time = saved.start_timestamp_ns();
  window.next_landmark = saved.next_landmark_id();
  for (const v1::SavedFrame& frame : saved.frames()) {
    ReadFrame(frame, WorkingNoise(rig, settings), window);
  }
  Require(window.HasMotion(window.newest().id), "the newest frame has no velocity");
  for (const v1::SavedLandmark& landmark : saved.landmarks()) ReadLandmark(landmark, window);
  return window;
}

}  // namespace

Snapshot ImportSnapshot(const v1::PriorFile& file, const EstimatorSettings& settings) {
  Snapshot snapshot{ReadWindow(file.window(), FromProto(file.rig()), settings),
                    ReadState(file.state()), file.run_id()};
  Window& window = snapshot.window;
  Require(snapshot.state.frame_time == window.newest().time,
          "the state's time is not that of the window's newest frame");
  Prior prior = ReadPrior(file.prior());
  for (const Key& key : prior.keys) {
    Require(window.variables.contains(key), "the prior has {}, which is not in the window",
            NameOf(KeyMessage(key)));
  }
  window.SetPrior(std::move(prior), file.prior().first_estimates() && settings.fej);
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

BiasBelief ImportBiases(const v1::PriorFile& file) {
  // Two runs' clocks need not be related, so the time between them is unknown.
  constexpr double kSecondsBetweenRuns = 60;
  const Estimate estimate = ReadState(file.state()).estimate;
  const ImuNoise noise = FromProto(file.rig()).imu_noise;
  Eigen::MatrixXd covariance = estimate.covariance.bottomRightCorner<6, 6>();
  covariance.diagonal().head(3).array() +=
      kSecondsBetweenRuns * std::pow(noise.gyro_random_walk, 2);
  covariance.diagonal().tail(3).array() +=
      kSecondsBetweenRuns * std::pow(noise.accel_random_walk, 2);
  const Eigen::MatrixXd root = InverseRoot(covariance, UnitScales(covariance.diagonal()));
  Require(root.cols() == 6, "the biases' covariance is not positive definite");
  return {estimate.state.biases, root.transpose()};
}

void RequireSameRig(const Rig& in_file, const Rig& in_use) {
  // Lets through the same calibration as another file format would round it.
  constexpr double kTolerance = 1e-5;
  const auto close = [](double a, double b) {
    return std::abs(a - b) <= kTolerance * (1 + std::abs(a));
  };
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
    require(Minus(a.body_from_camera, b.body_from_camera).norm() <= kTolerance, "mounting");
  }
}

}  // namespace otolith::estimator
