#include "services/mapper/recognition/resection.h"

#include <opencv2/calib3d.hpp>

#include "common/geometry/linear_algebra.h"

namespace otolith::mapper {
namespace {

constexpr int kLeastPnpInliers = 8;
constexpr int kRansacSamples = 200;
constexpr double kRansacRad = 0.012;
constexpr double kLeastForward = 0.25;  // Of a bearing, for the pinhole that OpenCV assumes.

struct Whitened {
  Eigen::Vector2d error;
  Eigen::Matrix<double, 2, 6> by_pose;
};

Whitened Whiten(const Correspondence& pair, const Pose& map_from_body) {
  const Eigen::Matrix3d body_from_map = map_from_body.rotation.conjugate().toRotationMatrix();
  const Eigen::Vector3d in_body = body_from_map * (pair.position - map_from_body.position);
  const double distance = std::max((in_body - pair.ray.origin).dot(pair.ray.direction), 1e-3);
  Matrix23d by_point = AcrossRay(pair.ray.direction) / distance;
  // Seen from aside, the point's uncertain distance lets it slide across the view.
  const Eigen::Vector2d slide = by_point * body_from_map * pair.spread / kCornerSigmaRad;
  const double root = std::sqrt(1 + slide.squaredNorm());
  by_point = (Eigen::Matrix2d::Identity() - slide * slide.transpose() / (root * (root + 1))) *
             by_point / kCornerSigmaRad;
  Whitened whitened{by_point * (in_body - pair.ray.origin)};
  whitened.by_pose << -by_point * body_from_map, by_point * Skew(in_body);
  return whitened;
}

}  // namespace

std::optional<Pose> SolvePnp(std::span<const Correspondence> pairs, const Pose& body_from_camera) {
  if (std::ssize(pairs) < kLeastPnpInliers) return std::nullopt;
  const Eigen::Vector3d centre = pairs.front().position;  // OpenCV computes in floats.
  std::vector<cv::Point3d> points;
  std::vector<cv::Point2d> pixels;
  for (const Correspondence& pair : pairs) {
    const Eigen::Vector3d bearing = body_from_camera.rotation.conjugate() * pair.ray.direction;
    const Eigen::Vector3d point = pair.position - centre;
    if (bearing.z() < kLeastForward) continue;
    points.emplace_back(point.x(), point.y(), point.z());
    pixels.emplace_back(bearing.x() / bearing.z(), bearing.y() / bearing.z());
  }
  cv::Vec3d turn;
  cv::Vec3d shift;
  std::vector<int> inliers;
  if (std::ssize(points) < kLeastPnpInliers ||
      !cv::solvePnPRansac(points, pixels, cv::Matx33d::eye(), cv::noArray(), turn, shift, false,
                          kRansacSamples, kRansacRad, 0.99, inliers, cv::SOLVEPNP_AP3P) ||
      std::ssize(inliers) < kLeastPnpInliers || !cv::checkRange(turn) || !cv::checkRange(shift))
    return std::nullopt;
  const Pose camera_from_centre{Eigen::Vector3d(shift.val), Exp(Eigen::Vector3d(turn.val))};
  return Pose{centre} * Inverse(body_from_camera * camera_from_centre);
}

double Misfit(const Correspondence& pair, const Pose& map_from_body) {
  return Whiten(pair, map_from_body).error.norm();
}

std::optional<UncertainPose> RefinePose(std::span<const Correspondence> pairs, Pose map_from_body,
                                        double reach) {
  constexpr double kFinalReach = 2;
  for (int final_steps = 0;; reach = std::max(reach / 2, kFinalReach)) {
    Matrix6d information = Matrix6d::Zero();
    Eigen::Matrix<double, 6, 7> sides = Eigen::Matrix<double, 6, 7>::Identity();
    for (const Correspondence& pair : pairs) {
      const auto [error, by_pose] = Whiten(pair, map_from_body);
      // Geman and McClure's weight.
      const double weight = std::pow(1 + error.squaredNorm() / (2 * reach * reach), -2);
      information += weight * by_pose.transpose().lazyProduct(by_pose);
      sides.col(6) -= weight * by_pose.transpose() * error;
    }
    const std::optional<Eigen::MatrixXd> solved = SolvePositive(information, sides);
    if (!solved || !solved->allFinite()) return std::nullopt;
    map_from_body = Plus(map_from_body, solved->col(6));
    if (reach <= kFinalReach && ++final_steps == 2)
      return UncertainPose{map_from_body, solved->leftCols(6)};
  }
}

}  // namespace otolith::mapper
