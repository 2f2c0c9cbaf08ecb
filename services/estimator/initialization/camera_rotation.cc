#include "services/estimator/initialization/camera_rotation.h"

#include <Eigen/LU>

#include <utility>

#include "common/geometry/linear_algebra.h"
#include "common/geometry/median.h"
#include "services/estimator/initialization/visual_odometry.h"

namespace otolith::estimator {
namespace {

using Turn = CameraRotationFinder::Turn;

// A turn is long enough to stand out from the tracks' noise. The fit has from 2 to 30 s of them.
constexpr Nanoseconds kTurnSpan = kSecond / 5;
constexpr size_t kFewestTurns = 10;
constexpr size_t kMostTurns = 150;
constexpr double kMostMissByMedian = 2.5;   // Beyond it, a turn's relative pose was wrong.
constexpr double kMostSigma = 2 * kDegree;  // Within what the window takes for a rough rotation.

struct HandEye {
  Eigen::Matrix3d rotation;
  std::vector<double> misses;  // For each turn, in rad/s.
  double sigma = 0;            // Of the rotation, in radians.
};

HandEye FitHandEye(std::span<const Turn> turns) {
  Turn mean{Eigen::Vector3d::Zero(), Eigen::Vector3d::Zero()};
  for (const auto& [felt, seen] : turns) {
    mean.felt += felt / turns.size();
    mean.seen += seen / turns.size();
  }
  Eigen::Matrix3d products = Eigen::Matrix3d::Zero();
  Eigen::Matrix3d information = Eigen::Matrix3d::Zero();
  for (const auto& [felt, seen] : turns) {
    products += (felt - mean.felt) * (seen - mean.seen).transpose();
    information += Skew(felt - mean.felt).transpose() * Skew(felt - mean.felt);
  }
  HandEye fit{NearestRotation(products)};
  double variance = 0;
  for (const auto& [felt, seen] : turns) {
    fit.misses.push_back((felt - mean.felt - fit.rotation * (seen - mean.seen)).norm());
    variance += std::pow(fit.misses.back(), 2) / static_cast<double>(3 * turns.size() - 6);
  }
  fit.sigma = std::sqrt(variance * information.inverse().trace());
  return fit;
}

}  // namespace

std::optional<Eigen::Quaterniond> CameraRotationFinder::Add(const FrameData& data) {
  const std::optional<FrameData> frame = thinner_.Add(data, kTurnSpan);
  if (!frame) return std::nullopt;
  const int camera = BusiestCamera(frame->tracks);
  const std::vector<Camera>& cameras = start_.rig.cameras;
  const Lens& lens = *cameras.at(camera).lens;
  const std::vector<BearingPair> pairs =
      TracksInBoth(std::exchange(last_, frame->tracks), frame->tracks, start_.rig, camera).pairs;
  if (pairs.size() < kLeastSharedTracks) return std::nullopt;
  const Pose seen =
      FindRelativePose(pairs, FitRotation(pairs), start_.settings.outlier_px / lens.FocalLength())
          .a_from_b;
  const Preintegration felt(frame->Interval(), Biases::Zero(),
                            WorkingModel(start_.rig, start_.settings));
  const Pose first_from_camera =
      Inverse(cameras[0].body_from_camera) * cameras[camera].body_from_camera;
  if (turns_.size() == kMostTurns) turns_.pop_front();
  turns_.push_back({Log(felt.Delta(Biases::Zero()).rotation) / felt.seconds(),
                    first_from_camera.rotation * Log(seen.rotation) / felt.seconds()});
  if (turns_.size() < kFewestTurns) return std::nullopt;

  const std::vector<double> misses = FitHandEye(std::vector(turns_.begin(), turns_.end())).misses;
  const double limit = kMostMissByMedian * Median(misses);
  std::vector<Turn> inliers;
  for (size_t i = 0; i < turns_.size(); ++i) {
    if (misses[i] <= limit) inliers.push_back(turns_[i]);
  }
  const HandEye fit = FitHandEye(inliers);
  return fit.sigma < kMostSigma ? std::optional(Eigen::Quaterniond(fit.rotation)) : std::nullopt;
}

Rig WithCameraRotation(Rig rig, const Eigen::Quaterniond& body_from_first) {
  const Pose given = rig.cameras[0].body_from_camera;
  const Pose correction = Pose{given.position, body_from_first} * Inverse(given);
  for (Camera& camera : rig.cameras) camera.body_from_camera = correction * camera.body_from_camera;
  rig.camera_rotation_unknown = false;
  return rig;
}

}  // namespace otolith::estimator
