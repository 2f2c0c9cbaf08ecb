#include "services/estimator/sensors/gnss/georeference_fit.h"

#include <Eigen/LU>

#include <algorithm>

#include "common/geometry/linear_algebra.h"

namespace otolith::estimator {
namespace {

bool IsPosition(const UnplacedFix& fix) { return fix.measurement.quantity == Quantity::kPosition; }

double WeightOf(const UnplacedFix& fix) {
  const Eigen::Vector3d measured = fix.measurement.Measured();
  return measured.sum() / fix.measurement.sigma.cwiseProduct(measured).squaredNorm();
}

// Gives each horizontal fix the odometry's height, raised by as much as the other positions lie
// above the odometry, so that it pulls neither up nor down. Returns the information of that rise.
double FillInHeights(std::vector<UnplacedFix>& fixes) {
  double information = 0;
  double sum = 0;
  for (const UnplacedFix& one : fixes) {
    if (!IsPosition(one) || one.measurement.IsHorizontal()) continue;
    information += WeightOf(one);
    sum += WeightOf(one) * (one.measurement.value.z() - one.world_from_sensor.position.z());
  }
  const double rise =
      information > 0 ? sum / information : -fixes.front().world_from_sensor.position.z();
  for (UnplacedFix& one : fixes) {
    if (one.measurement.IsHorizontal())
      one.measurement.value.z() = one.world_from_sensor.position.z() + rise;
  }
  return information + 1 / (kAnyHeight * kAnyHeight);
}

// Weighted least squares: Wahba's problem for the rotation, about the centre of the positions.
GeoreferenceFit FitAll(std::vector<UnplacedFix> fixes, bool inertial,
                       const std::optional<Eigen::Quaterniond>& earlier) {
  constexpr double kNoWeight = 1e-6;
  const double height_information = FillInHeights(fixes);
  Eigen::Vector3d world_centre = kNoWeight * fixes.back().world_from_sensor.position;
  Eigen::Vector3d enu_centre = Eigen::Vector3d::Zero();
  double total = kNoWeight;
  for (const UnplacedFix& one : fixes) {
    if (!IsPosition(one)) continue;
    world_centre += WeightOf(one) * one.world_from_sensor.position;
    enu_centre += WeightOf(one) * one.measurement.value;
    total += WeightOf(one);
  }
  world_centre /= total;
  enu_centre /= total;

  const double level = std::pow(TiltSigma(inertial), -2);
  Eigen::Matrix3d products = Eigen::Vector3d(0, 0, level).asDiagonal();
  Eigen::Matrix3d information = Eigen::Vector3d(level, level, kNoWeight).asDiagonal();
  const auto add_rotation = [&](const Eigen::Quaterniond& rotation, double weight) {
    products += weight / 2 * rotation.toRotationMatrix();
    information.diagonal().array() += weight;
  };
  if (earlier) add_rotation(*earlier, 2 / std::pow(kJoiningHeadingSigma, 2));
  for (const UnplacedFix& one : fixes) {
    if (IsPosition(one)) {
      const Eigen::Vector3d arm = one.world_from_sensor.position - world_centre;
      products += WeightOf(one) * (one.measurement.value - enu_centre) * arm.transpose();
      information += WeightOf(one) * Skew(arm).transpose() *
                     one.measurement.Measured().asDiagonal() * Skew(arm);
    } else {
      add_rotation(Exp(one.measurement.value) * one.world_from_sensor.rotation.conjugate(),
                   WeightOf(one));
    }
  }
  const Eigen::Quaterniond rotation(NearestRotation(products));
  GeoreferenceFit fit{{enu_centre, inertial ? YawPart(rotation) : rotation},
                      {-world_centre},
                      total * Matrix6d::Identity(),
                      static_cast<int>(fixes.size())};
  fit.information(2, 2) = height_information;
  fit.information.bottomRightCorner<3, 3>() = information;
  return fit;
}

// In standard deviations of the measurement.
double Misfit(const UnplacedFix& fix, const GeoreferenceFit& fit) {
  // A world that has only just been levelled may be tilted by this much.
  constexpr double kTiltError = 0.01;
  const Pose enu_from_sensor = fit.enu_from_datum * fit.datum_from_world * fix.world_from_sensor;
  const FixPart& measured = fix.measurement;
  if (IsPosition(fix))
    return (enu_from_sensor.position - measured.value).cwiseQuotient(measured.sigma).norm();
  return Log(enu_from_sensor.rotation * Exp(-measured.value)).norm() /
         (measured.sigma.maxCoeff() + kTiltError);
}

}  // namespace

std::optional<GeoreferenceFit> FitGeoreference(std::vector<UnplacedFix> fixes, const Rig& rig,
                                               const std::optional<Eigen::Quaterniond>& rotation,
                                               double gate) {
  constexpr int kLeastPositions = 3;         // With fewer, an outlier would not show.
  constexpr double kLeastInlierShare = 0.6;  // A clear majority.
  const double least_inliers = std::max(3.0, kLeastInlierShare * static_cast<double>(fixes.size()));
  // An INS may give only its attitude, and a live rig does not tell whether a receiver will speak.
  constexpr Nanoseconds kPatience = 2 * kSecond;
  const bool needs_positions =
      fixes.empty() || std::ranges::any_of(fixes, IsPosition) ||
      fixes.back().measurement.time - fixes.front().measurement.time < kPatience;
  while (static_cast<double>(fixes.size()) >= least_inliers) {
    if (needs_positions && std::ranges::count_if(fixes, IsPosition) < kLeastPositions) break;
    const GeoreferenceFit fit = FitAll(fixes, rig.has_imu(), rotation);
    const auto worst = std::ranges::max_element(
        fixes, {}, [&](const UnplacedFix& one) { return Misfit(one, fit); });
    if (Misfit(*worst, fit) > gate) {
      fixes.erase(worst);
      continue;
    }
    const double heading_variance = fit.information.bottomRightCorner<3, 3>().inverse()(2, 2);
    if (heading_variance < std::pow(kJoiningHeadingSigma, 2)) return fit;
    break;
  }
  return std::nullopt;
}

}  // namespace otolith::estimator
