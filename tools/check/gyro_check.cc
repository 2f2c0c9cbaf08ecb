#include "tools/check/gyro_check.h"

#include <Eigen/LU>
#include <fmt/core.h>

namespace otolith::check {
namespace {

using enum Finding::Weight;

double DegreesBetween(const Eigen::Matrix3d& a, const Eigen::Matrix3d& b) {
  const Eigen::Matrix3d difference = a.transpose() * b;
  if (difference.determinant() < 0) return 180;
  return std::acos(std::clamp((difference.trace() - 1) / 2, -1.0, 1.0)) / kDegree;
}

// Motion about one axis alone leaves the best axes arbitrary, and then the residual decides.
bool Explains(const GyroFit& fit, const Eigen::Matrix3d& axes, double tolerance_deg) {
  constexpr double kAsGood = 1.15;
  return DegreesBetween(axes, fit.axes()) < tolerance_deg ||
         fit.Residual(axes) < kAsGood * fit.Residual(fit.axes());
}

void CheckScale(const GyroFit& fit, Report& report) {
  const auto is_near = [&](double scale) { return std::abs(std::log(fit.scale() / scale)) < 0.15; };
  const std::string seen =
      fmt::format("the gyro reads {:.3g} times the rotation in the images", 1 / fit.scale());
  if (is_near(kDegree)) {
    report.Add({"degrees", kFatal, seen + ": its rates are in degrees per second",
                "multiply them by pi/180, or set ingest.gyro_unit=deg/s"});
  } else if (!is_near(1)) {
    report.Add({"degrees", kFatal, seen,
                "the rates must be in rad/s; if they are, the focal length is not that of this "
                "resolution"});
  }
}

void CheckOffset(const GyroFit& fit, const Rig& rig, const EstimatorSettings& settings,
                 Report& report) {
  constexpr double kHarmless = 0.005;
  constexpr double kRuinous = 0.015;
  const double size = std::abs(fit.offset_s());
  if (size < std::max(kHarmless, 4 * fit.offset_sigma_s())) return;
  constexpr double kWithinTheWindow = 0.05;  // s. Only estimator.calibrate=auto searches further.
  const bool estimated = settings.calibrate_time_offset.value_or(false) && size < kWithinTheWindow;
  report.Add(
      {"offset", size > kRuinous && !estimated ? kFatal : kWarning,
       fmt::format(
           "there is a camera-to-IMU time offset of {:+.1f} ms beyond the calibration's: the "
           "cameras' stamps are that much {} than the IMU's",
           1000 * fit.offset_s(), fit.offset_s() > 0 ? "earlier" : "later"),
       fmt::format(
           "put timeshift_cam_imu: {:.4f} (VINS: td) in the first camera's calibration; if it "
           "varies, set estimator.calibrate_time_offset=true too",
           rig.time_offset_s + fit.offset_s())});
}

// Returns the factors that undo a mirrored axis.
Eigen::Vector3d CheckAxes(const GyroFit& fit, const Rig& rig, const EstimatorSettings& settings,
                          Report& report) {
  constexpr double kHarmlessDeg = 2;
  constexpr double kRuinousDeg = 5;
  const Eigen::Matrix3d given =
      rig.cameras.front().body_from_camera.rotation.conjugate().toRotationMatrix();
  const bool known = !rig.camera_rotation_unknown;
  if (known && Explains(fit, given, kHarmlessDeg)) return Eigen::Vector3d::Ones();
  const double angle = DegreesBetween(given, fit.BestRotation());
  if (known && angle > kRuinousDeg && Explains(fit, given.transpose(), kRuinousDeg)) {
    report.Add(InvertedExtrinsics(
        "the gyro agrees with the images only through the inverse of the given transform"));
    return Eigen::Vector3d::Ones();
  }
  for (int axis = 0; axis < 3 && known; ++axis) {
    Eigen::Vector3d signs = Eigen::Vector3d::Ones() - 2 * Eigen::Vector3d::Unit(axis);
    if (Explains(fit, fit.BestRotation(), 0) && angle < kRuinousDeg) break;
    if (!Explains(fit, given * signs.asDiagonal(), kRuinousDeg)) continue;
    report.Add({"mirrored gyro", kFatal, fmt::format("the gyro's {} axis is mirrored", "xyz"[axis]),
                "change the sign of that column, so that the axes are right-handed"});
    return signs;
  }
  if (!Explains(fit, fit.BestRotation(), 0)) {
    report.Add(
        {"mirrored gyro", kFatal,
         "the gyro's axes are mirrored against the camera's: no rotation maps one to the other",
         "look for two exchanged columns, rates of the opposite sign, or flipped images"});
    return Eigen::Vector3d::Zero();
  }
  const std::string found = Describe(Eigen::Matrix3d(fit.BestRotation().transpose()));
  if (!known) {
    report.facts.push_back("by the gyro, the camera's rotation (body from it) is " + found);
  } else {
    const bool estimated = settings.calibrate_extrinsics.value_or(false) && angle < 2 * kRuinousDeg;
    report.Add(
        {"extrinsics", angle > kRuinousDeg && !estimated ? kFatal : kWarning,
         fmt::format(
             "the extrinsics disagree with the gyro: the camera's rotation is off by {:.1f}°",
             angle),
         fmt::format(
             "the data gives body from camera as {}; calibrate again, or set estimator.{}=true",
             found, angle > kRuinousDeg ? "find_camera_rotation" : "calibrate_extrinsics")});
  }
  return Eigen::Vector3d::Ones();
}

MendedMotion Mend(const GyroFit& fit, const Eigen::Matrix3d& axes, const Eigen::Vector3d& signs,
                  MendedMotion motion) {
  const Eigen::Vector3d bias = fit.Bias(axes);
  for (ImuSample& sample : motion.samples)
    sample.gyro = fit.scale() * signs.cwiseProduct(sample.gyro - bias);
  const Eigen::Matrix3d body_from_camera = signs.asDiagonal() * axes.transpose();
  const Nanoseconds offset = FromSeconds(fit.offset_s());
  for (Turn& turn : motion.turns)
    turn = {turn.begin + offset, turn.end + offset, body_from_camera * turn.rate,
            body_from_camera * turn.heading};
  if (body_from_camera.determinant() < 0) motion.turns.clear();
  return motion;
}

}  // namespace

Finding InvertedExtrinsics(const std::string& evidence) {
  return {"extrinsics", kFatal, "the extrinsics are inverted: " + evidence,
          "invert each camera's transform; T_BS, body_T_cam0 and T_imu_cam map the camera's frame "
          "to the "
          "IMU's, and Kalibr's T_cam_imu the other way"};
}

std::optional<MendedMotion> CheckGyro(const Rig& rig, const EstimatorSettings& settings,
                                      std::span<const Turn> turns, std::vector<ImuSample> samples,
                                      Report& report) {
  constexpr double kLeastMotion = 0.02;  // rad/s
  constexpr double kPlainMotion = 0.1;   // More than the images' errors could feign.
  const std::optional<GyroFit> fit = GyroFit::Of(turns, samples);
  const bool agrees = fit && fit->Residual(fit->axes()) < fit->motion() / 2;
  if (!fit || fit->motion() < (agrees ? kLeastMotion : kPlainMotion)) {
    report.facts.emplace_back(
        "the rig turns too little for the gyro to be held against the images");
    return std::nullopt;
  }
  if (!agrees) {
    report.Add({"gyro", kFatal,
                "the gyro disagrees with the rotation in the images, for any extrinsics and any "
                "time offset up to 2 s",
                "check that both are of one recording and one clock, and that the gyro's columns "
                "come before the accelerometer's"});
    return std::nullopt;
  }
  const Eigen::Matrix3d given =
      rig.cameras.front().body_from_camera.rotation.conjugate().toRotationMatrix();
  report.facts.push_back(fmt::format(
      "the gyro fits {} turns in the images to {:.1f}%, at {:+.1f} ± {:.1f} ms{}", turns.size(),
      100 * fit->Residual(fit->axes()) / fit->motion(), 1000 * fit->offset_s(),
      1000 * fit->offset_sigma_s(),
      Explains(*fit, given, 2) && DegreesBetween(given, fit->axes()) < 2
          ? fmt::format(" and {:.1f}° from the calibration", DegreesBetween(given, fit->axes()))
          : ""));
  CheckScale(*fit, report);
  CheckOffset(*fit, rig, settings, report);
  const Eigen::Vector3d signs = CheckAxes(*fit, rig, settings, report);
  if (signs.isZero()) return std::nullopt;
  return Mend(*fit, Explains(*fit, given, 0) ? given : fit->axes(), signs,
              {std::move(samples), {turns.begin(), turns.end()}});
}

}  // namespace otolith::check
