// The cameras' calibration as users are told it, and as older prior files hold it.

#include "services/estimator/sensors/camera/cameras.h"
#include "services/estimator/sensors/finding.h"
#include "services/estimator/sensors/saved.h"

namespace otolith::estimator {
namespace {

constexpr Part kOffsetPart{"time offset", "ms", 2};
constexpr Part kDriftPart{"clock drift", "ms/s", 0.1};
constexpr Part kReadoutPart{"readout time", "ms", 3};
constexpr Part kRotationPart{"rotation", "deg", 0.5};
constexpr Part kPositionPart{"position", "mm", 12};
constexpr Part kStereoRotationPart{"stereo rotation", "deg", 0.1};
constexpr Part kBaselinePart{"baseline", "%", 1.5};
constexpr Part kFocalLengthPart{"focal length", "%", 0.5};
constexpr Part kCentrePart{"principal point", "px", 2};
constexpr Part kDistortionPart{"distortion", "px", 2};

void AddClockFindings(const Graph& graph, const Rig& given, v1::Calibration& message) {
  if (graph.IsFree(kTimeOffsetKey)) {
    const Guess& offset = graph.calibration().at(kTimeOffsetKey);
    const Change change{1e3 * (offset.mean[0] - given.time_offset_s),
                        1e3 * offset.StatedSigma()[0]};
    AddFinding(kOffsetPart, {}, change,
               fmt::format("the images are stamped {{}} {}", change.size < 0 ? "late" : "early"),
               message);
  }
  if (graph.IsFree(kClockDriftKey)) {
    const Guess& drift = graph.calibration().at(kClockDriftKey);
    AddFinding(kDriftPart, {}, {1e3 * drift.mean[0], 1e3 * drift.StatedSigma()[0]},
               fmt::format("the cameras' clock {} {{}} on the IMU's",
                           drift.mean[0] < 0 ? "gains" : "loses"),
               message);
  }
}

void AddLensFindings(int i, const Guess& guess, const Camera& given, v1::Calibration& message) {
  const AdjustableLens lens(given.lens);
  const Vector6d change = Vector6d(guess.mean.data()) - lens.numbers();
  const Vector6d sigma = guess.StatedSigma();
  const double percent = 100 / lens.numbers()[0];
  AddFinding(kFocalLengthPart, i, {percent * change[0], percent * sigma[0]},
             fmt::format("camera {}'s focal length is {{}} {} than given", i,
                         change[0] < 0 ? "shorter" : "longer"),
             message);
  AddFinding(kCentrePart, i, Change::Of(change.segment<2>(2), sigma.segment<2>(2), 1),
             fmt::format("camera {}'s principal point is {{}} from the given one", i), message);
  const std::optional<Eigen::Vector3d> edge =
      given.lens->Unproject({0.1 * given.width, 0.5 * given.height});
  if (!edge) return;
  const Eigen::Vector2d by_radial = lens.Jacobian(*edge).row(0).tail<2>();
  AddFinding(kDistortionPart, i,
             {std::abs(by_radial.dot(change.tail<2>())), std::abs(by_radial[0] * sigma[4])},
             fmt::format("camera {}'s distortion is off by {{}} near the edge", i), message);
}

void AddMountingFindings(int i, const Vector6d& change, const Vector6d& sigma,
                         v1::Calibration& message) {
  AddFinding(kRotationPart, i, Change::Of(change.tail<3>(), sigma.tail<3>(), 1 / kDegree),
             fmt::format("camera {} is turned by {{}} from its given mounting", i), message);
  AddFinding(kPositionPart, i, Change::Of(change.head<3>(), sigma.head<3>(), 1e3),
             fmt::format("camera {} is {{}} from its given position", i), message);
}

// `sigma` is of the second camera's extrinsics relative to the first's, if that is free.
void AddPairFindings(const StereoPair& pair, const Rig& given, const Rig& estimated,
                     const Vector6d& sigma, const Graph& graph, v1::Calibration& message) {
  const auto relative = [&](const Rig& rig) {
    return Inverse(rig.cameras[pair.first].body_from_camera) *
           rig.cameras[pair.second].body_from_camera;
  };
  const Pose before = relative(given);
  const Pose now = relative(estimated);
  AddFinding(kStereoRotationPart, pair.second,
             Change::Of(Minus(now, before).tail<3>(), sigma.tail<3>(), 1 / kDegree),
             fmt::format("camera {} is turned by {{}} against camera {}", pair.second, pair.first),
             message);
  const double percent = 100 / before.position.norm();
  const Eigen::Vector3d in_body =
      estimated.cameras[pair.first].body_from_camera.rotation * now.position;
  Change change{percent * now.position.norm() - 100,
                Change::Of(in_body, sigma.head<3>(), percent).sigma};
  if (graph.IsFree(BaselineKey(pair.second)))
    change.sigma = 100 * graph.calibration().at(BaselineKey(pair.second)).StatedSigma()[0];
  AddFinding(kBaselinePart, pair.second, change,
             fmt::format("the baseline of cameras {} and {} is {{}} {} than given", pair.first,
                         pair.second, change.size < 0 ? "shorter" : "longer"),
             message);
}

}  // namespace

void Cameras::AddFindings(const Graph& graph, const Rig& estimated,
                          v1::Calibration& message) const {
  AddClockFindings(graph, rig(), message);
  for (int i = 0; i < std::ssize(map_.cameras); ++i) {
    const Camera& given = rig().cameras[i];
    const Camera& now = estimated.cameras[i];
    if (graph.IsFree(ReadoutKey(i))) {
      const Change change{1e3 * (now.readout_s - given.readout_s),
                          1e3 * graph.calibration().at(ReadoutKey(i)).StatedSigma()[0]};
      AddFinding(kReadoutPart, i, change,
                 given.readout_s == 0
                     ? fmt::format("camera {} has a rolling shutter that takes {{}}{}", i,
                                   change.size < 0 ? " from the bottom up" : "")
                     : fmt::format("camera {}'s readout time is {{}} {} than given", i,
                                   change.size < 0 ? "shorter" : "longer"),
                 message);
    }
    if (graph.IsFree(LensKey(i)))
      AddLensFindings(i, graph.calibration().at(LensKey(i)), given, message);
    if (const auto pair = std::ranges::find(map_.pairs, i, &StereoPair::second);
        pair != map_.pairs.end()) {
      AddPairFindings(*pair, rig(), estimated,
                      stereo_sigmas_.contains(i) ? stereo_sigmas_.at(i) : Vector6d::Zero(), graph,
                      message);
    } else if (graph.IsFree(ExtrinsicsKey(i))) {
      AddMountingFindings(i, Minus(now.body_from_camera, given.body_from_camera),
                          graph.calibration().at(ExtrinsicsKey(i)).StatedSigma(), message);
    }
  }
}

void Cameras::SaveCalibration(const Imu& imu, const Graph& graph, v1::Calibration& message) const {
  Rig estimated = rig();
  estimated.imu_axes = {};  // The IMU gives its own.
  CalibrationSigmas sigmas;
  for (const auto& [key, guess] : graph.calibration()) {
    const Tangent& sigma = guess.StatedSigma();
    if (key == kTimeOffsetKey) {
      estimated.time_offset_s = guess.mean[0];
      sigmas.time_offset_s = sigma[0];
    } else if (key == kClockDriftKey) {
      message.set_clock_drift(guess.mean[0]);
      message.set_clock_drift_sigma(sigma[0]);
    } else if (key.kind == kExtrinsicsKind) {
      estimated.cameras[key.id].body_from_camera =
          map_.BodyFromCamera(static_cast<int>(key.id), graph);
      sigmas.extrinsics.emplace_back(sigma);
    } else if (key.kind == kBaselineKind) {
      auto position = sigmas.extrinsics.at(key.id).head<3>();
      position = (position.cwiseAbs2() +
                  (sigma[0] * map_.BaselineTo(static_cast<int>(key.id))).cwiseAbs2())
                     .cwiseSqrt();
    } else if (key.kind == kReadoutKind) {
      estimated.cameras[key.id].readout_s =
          std::clamp(guess.mean[0], -kMaxReadoutSeconds, kMaxReadoutSeconds);
      sigmas.readouts_s.push_back(sigma[0]);
    } else if (key.kind == kLensKind) {
      estimated.cameras[key.id].lens = map_.cameras[key.id].lens;
      sigmas.lenses.emplace_back(sigma);
    }
  }
  message.MergeFrom(ToProto(estimated, sigmas));
  message.set_held(IsCalibrationStill(imu, graph));
  if (!map_.cameras.empty()) message.mutable_noise()->set_pixel_sigma_px(sigma_px_);
  AddFindings(graph, estimated, message);
}

void Cameras::LoadCalibration(const v1::Calibration& message, CalibrationBelief& belief) const {
  const Rig estimated = FromProto(message.rig());
  const CalibrationSigmas sigmas = SigmasOf(message);
  Require(estimated.cameras.size() == rig().cameras.size() && rig().has_imu() &&
              (!rig().cameras.empty() || !sigmas.time_offset_s),
          "the calibration does not fit the file's rig");
  for (int camera = 0; camera < std::ssize(sigmas.extrinsics); ++camera)
    belief[ExtrinsicsKey(camera)] = {ToValue(estimated.cameras[camera].body_from_camera),
                                     sigmas.extrinsics[camera]};
  if (sigmas.time_offset_s)
    belief[kTimeOffsetKey] = {{estimated.time_offset_s},
                              Tangent::Constant(1, *sigmas.time_offset_s)};
}

}  // namespace otolith::estimator
