#include "services/estimator/initialization/camera_rotation.h"

#include <Eigen/LU>

#include <utility>

#include "common/geometry/linear_algebra.h"
#include "common/geometry/median.h"
#include "services/estimator/initialization/visual_odometry.h"

namespace otolith::estimator {
namespace {

using Turn = CameraRotationFinder::Turn;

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
  constexpr size_t kLeastShared = 20;
  constexpr size_t kFewestTurns = 10;
  constexpr size_t kMostTurns = 150;
  constexpr double kMostSigma = 2 * kDegree;

  const std::optional<FrameData> frame =
      thinner_.Add({data.tracks, data.shift, data.imu}, kSecond / 5);
  if (!frame) return std::nullopt;
  const Lens& lens = *start_.rig.cameras[kLeft].lens;
  const std::vector<BearingPair> pairs =
      TracksInBoth(std::exchange(last_, frame->tracks), frame->tracks, lens).pairs;
  if (pairs.size() < kLeastShared) return std::nullopt;
  const Pose seen =
      FindRelativePose(pairs, FitRotation(pairs), start_.settings.outlier_px / lens.FocalLength())
          .a_from_b;
  const Preintegration felt(frame->imu, Biases::Zero(), WorkingModel(start_.rig, start_.settings));
  if (turns_.size() == kMostTurns) turns_.pop_front();
  turns_.push_back({Log(felt.Delta(Biases::Zero()).rotation) / felt.seconds(),
                    Log(seen.rotation) / felt.seconds()});
  if (turns_.size() < kFewestTurns) return std::nullopt;

  const std::vector<double> misses = FitHandEye(std::vector(turns_.begin(), turns_.end())).misses;
  const double limit = 2.5 * Median(misses);
  std::vector<Turn> inliers;
  for (size_t i = 0; i < turns_.size(); ++i) {
    if (misses[i] <= limit) inliers.push_back(turns_[i]);
  }
  const HandEye fit = FitHandEye(inliers);
  return fit.sigma < kMostSigma ? std::optional(Eigen::Quaterniond(fit.rotation)) : std::nullopt;
}

Rig WithCameraRotation(Rig rig, const Eigen::Quaterniond& body_from_left) {
  const Pose given = rig.cameras[kLeft].body_from_camera;
  const Pose correction = Pose{given.position, body_from_left} * Inverse(given);
  for (Camera& camera : rig.cameras) camera.body_from_camera = correction * camera.body_from_camera;
  rig.camera_rotation_unknown = false;
  return rig;
}

}  // namespace otolith::estimator
