#include "common/geometry/relative_pose.h"

#include <Eigen/LU>

#include <limits>
#include <random>

#include "common/geometry/linear_algebra.h"
#include "common/geometry/median.h"
#include "common/geometry/triangulation.h"

namespace otolith {
namespace {

// Minimizes Sampson's distance of the pairs from their epipolar planes.
Pose RefineEpipolar(std::span<const BearingPair> pairs, Pose a_from_b) {
  using Vector5d = Eigen::Matrix<double, 5, 1>;
  using Matrix5d = Eigen::Matrix<double, 5, 5>;
  constexpr int kSteps = 6;
  constexpr double kDamping = 1e-7;
  auto& [direction, rotation] = a_from_b;
  for (int i = 0; i < kSteps; ++i) {
    const Eigen::Vector3d u = direction.unitOrthogonal();
    const Eigen::Vector3d v = direction.cross(u);
    Matrix5d information = kDamping * Matrix5d::Identity();
    Vector5d gradient = Vector5d::Zero();
    for (const auto& [a, b] : pairs) {
      const Eigen::Vector3d ray = rotation * b;
      const Eigen::Vector3d normal = a.cross(ray);
      const Eigen::Vector3d across_a = direction.cross(a);
      const Eigen::Vector3d across_ray = direction.cross(ray);
      const double weight = 1 / (across_a.squaredNorm() + across_ray.squaredNorm() + kDamping);
      const double error = direction.dot(normal);
      // The weight depends on the direction. Leaving that out would pull it towards the points.
      const Eigen::Vector3d by_direction =
          normal + weight * error * (direction.dot(a) * a + direction.dot(ray) * ray);
      Vector5d jacobian;
      jacobian << ray.cross(across_a), by_direction.dot(u), by_direction.dot(v);
      information += weight * jacobian * jacobian.transpose();
      gradient += weight * error * jacobian;
    }
    const Vector5d step = -information.inverse() * gradient;
    rotation = (Exp(step.head<3>()) * rotation).normalized();
    direction = (direction + step[3] * u + step[4] * v).normalized();
  }
  return a_from_b;
}

// The angle by which a pair misses its epipolar plane, or lies beyond infinity.
double Miss(const BearingPair& pair, const Pose& a_from_b) {
  const std::optional<TwoViewPoint> point = Triangulate(pair.a, pair.b, a_from_b);
  if (!point) return 0;
  return std::max(point->epipolar_error, -point->inverse_distance * point->baseline);
}

// Keeps the candidate with the least sum of squared misses, each capped at the tolerance.
class BestPose {
 public:
  BestPose(std::span<const BearingPair> pairs, double tolerance)
      : pairs_(pairs), tolerance_(tolerance) {}

  // The epipolar planes leave the direction's sign open, so both are tried.
  void Offer(const Pose& a_from_b) {
    for (const double sign : {1.0, -1.0}) {
      const Pose candidate{sign * a_from_b.position, a_from_b.rotation};
      double cost = 0;
      for (const BearingPair& pair : pairs_) {
        cost += std::pow(std::min(Miss(pair, candidate), tolerance_), 2);
      }
      if (cost < cost_) std::tie(cost_, pose_) = std::pair(cost, candidate);
    }
  }

  const Pose& pose() const { return pose_; }
  bool Fits(const BearingPair& pair) const { return Miss(pair, pose_) < tolerance_; }

 private:
  std::span<const BearingPair> pairs_;
  double tolerance_;
  Pose pose_;
  double cost_ = std::numeric_limits<double>::infinity();
};

}  // namespace

Eigen::Quaterniond FitRotation(std::span<const BearingPair> pairs) {
  Eigen::Matrix3d products = Eigen::Matrix3d::Zero();
  for (const auto& [a, b] : pairs) products += a * b.transpose();
  return Eigen::Quaterniond(NearestRotation(products));
}

double Parallax(std::span<const BearingPair> pairs) {
  const Eigen::Quaterniond rotation = FitRotation(pairs);
  std::vector<double> angles;
  for (const auto& [a, b] : pairs) angles.push_back((a - rotation * b).norm());
  return Median(std::move(angles));
}

RelativePose FindRelativePose(std::span<const BearingPair> pairs, const Eigen::Quaterniond& guess,
                              double tolerance) {
  constexpr int kTrials = 48;
  constexpr size_t kSampleSize = 8;
  std::minstd_rand random;
  std::vector<BearingPair> shuffled(pairs.begin(), pairs.end());
  BestPose best(pairs, tolerance);
  for (int trial = 0; trial < kTrials; ++trial) {
    for (size_t i = 0; i < kSampleSize; ++i) {
      std::swap(shuffled[i], shuffled[i + random() % (shuffled.size() - i)]);
    }
    const Pose start{Eigen::Vector3d::Unit(trial % 3), guess};
    best.Offer(RefineEpipolar(std::span(shuffled).first(kSampleSize), start));
  }
  for (int round = 0; round < 2; ++round) {
    std::vector<BearingPair> inliers;
    std::ranges::copy_if(pairs, std::back_inserter(inliers),
                         [&](const BearingPair& pair) { return best.Fits(pair); });
    best.Offer(RefineEpipolar(inliers, best.pose()));
  }
  RelativePose result{best.pose()};
  for (const BearingPair& pair : pairs) result.inliers.push_back(best.Fits(pair));
  return result;
}

}  // namespace otolith
