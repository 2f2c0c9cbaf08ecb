#include "services/ingest/simulator/simulated_rig.h"

#include <algorithm>

#include "common/camera/equidistant.h"
#include "common/camera/extended_unified.h"
#include "common/camera/field_of_view.h"
#include "common/camera/pinhole_radtan.h"
#include "common/camera/shifted_sphere.h"

namespace otolith::ingest {
namespace {

// `side` is 1 or -1. The two cameras differ a little in every respect, as real ones do.
std::shared_ptr<const Lens> LensOf(const SimulatorSettings& settings, double side) {
  const auto make = [&](std::string_view model, double focal_by_size,
                        std::initializer_list<double> shape) {
    const double focal = focal_by_size * std::max(settings.width, settings.height);
    std::vector parameters{focal + side, focal + 2 * side, settings.width / 2.0 + 3 * side,
                           settings.height / 2.0 - 2 * side};
    std::ranges::copy(shape, std::back_inserter(parameters));
    return MakeLens(model, parameters);
  };
  switch (settings.lens) {
    case SimulatedLens::kEquidistant:
      return make(Equidistant::kModel, 0.3, {0.01, -0.004, 0.001, -0.0002});
    case SimulatedLens::kUnified:
      return make(ShiftedSphere::kUnified, 0.45, {0.95, -0.03, 0.004, 2e-4 * side, -1e-4});
    case SimulatedLens::kExtendedUnified:
      return make(ExtendedUnified::kModel, 0.27, {0.55, 1.05});
    case SimulatedLens::kDoubleSphere:
      return make(ShiftedSphere::kDoubleSphere, 0.235, {-0.2, 0.55});
    case SimulatedLens::kRational:
      return make(PinholeRadtan::kRational, 0.55,
                  {0.6, 0.05, 2e-4 * side, -1e-4, 0.001, 0.85, 0.15, 0.005});
    case SimulatedLens::kFov:
      return make(FieldOfView::kModel, 0.5, {0.92});
    default:
      return make(PinholeRadtan::kModel, 0.6, {-0.25, 0.06, 2e-4 * side, -1e-4});
  }
}

// Camera `number`, from 2 on: to the left, the right and the back, and then a stereo partner for
// each in the opposite order. They have narrow lenses, whatever the front pair has.
Camera FurtherCamera(SimulatorSettings settings, int number, const Eigen::Quaterniond& forward) {
  constexpr std::array<double, kMaxCameras - 2> kYawsDeg{90, -90, 180, 180, -90, 90};
  constexpr int kSmallCamera = 3;
  settings.lens = SimulatedLens::kRadtan;
  if (number == kSmallCamera) {
    settings.width = settings.width * 3 / 4;
    settings.height = settings.height * 7 / 8;
  }
  const double side = number < 5 ? 1 : -1;
  const Eigen::Quaterniond yaw = Exp({0, 0, kYawsDeg.at(number - 2) * kDegree});
  return {settings.width,
          settings.height,
          LensOf(settings, side),
          {yaw * Eigen::Vector3d(0.1, 0.05 * side, 0.03), yaw * forward}};
}

SharedBytes BumperMask(const Camera& camera) {
  const Pose panel_from_camera = Inverse(Bumper().pose) * camera.body_from_camera;
  std::vector<std::uint8_t> mask;
  for (int y = 0; y < camera.height; ++y) {
    for (int x = 0; x < camera.width; ++x) {
      const auto ray = camera.lens->Unproject(Eigen::Vector2d(x, y));
      mask.push_back(
          ray && !Bumper().Hit(panel_from_camera.position, panel_from_camera.rotation * *ray) ? 255
                                                                                              : 0);
    }
  }
  return Share(std::move(mask));
}

}  // namespace

Rig SimulatedRig(int width, int height) { return TrueRig({.width = width, .height = height}); }

Rig TrueRig(const SimulatorSettings& settings) {
  constexpr double kQuarterTurn = std::numbers::pi / 2;
  const Eigen::Quaterniond forward = Exp({0, 0, -kQuarterTurn}) * Exp({-kQuarterTurn, 0, 0});
  Rig rig{.imu_noise = ImuNoise{.gyro_density = 2e-4,
                                .accel_density = 2e-3,
                                .gyro_random_walk = 2e-5,
                                .accel_random_walk = 2e-3}};
  for (const double side : {1.0, -1.0}) {
    rig.cameras.push_back(
        {settings.width,
         settings.height,
         LensOf(settings, side),
         {{0.05, 0.06 * side, 0.02}, forward * Exp(side * Eigen::Vector3d(0.004, -0.006, 0.003))}});
  }
  for (int number = 2; number < settings.cameras; ++number)
    rig.cameras.push_back(FurtherCamera(settings, number, forward));
  for (Camera& camera : rig.cameras) {
    if (settings.bumper) camera.mask = BumperMask(camera);
  }
  // On the axle about which the body turns, where nothing moves sideways.
  if (settings.wheel != SimulatedWheel::kNone) rig.body_from_wheel = Pose{{0, 0.15, -0.3}};
  if (settings.gnss) rig.body_from_antenna = Pose{{-0.2, 0.1, 0.4}};
  if (settings.ins) rig.body_from_ins = Pose{{-0.3, 0, -0.1}, Exp({0.02, -0.05, 0.3})};
  return rig;
}

Rig Miscalibrated(Rig rig, const SimulatorSettings& settings) {
  if (settings.mounting_error_deg == 0 && settings.mounting_error_m == 0) return rig;
  const std::array<Eigen::Vector3d, 2> axes{Eigen::Vector3d(2, -1, 2) / 3,
                                            Eigen::Vector3d(-1, 2, 2) / 3};
  for (size_t i = 0; i < rig.cameras.size(); ++i) {
    Vector6d error;
    error << settings.mounting_error_m * axes[1 - i % 2],
        settings.mounting_error_deg * kDegree * axes[i % 2];
    rig.cameras[i].body_from_camera = Plus(rig.cameras[i].body_from_camera, error);
  }
  return rig;
}

Panel Bumper() { return {{{0.6, 0, -0.8}}, {1, 0.7}}; }

}  // namespace otolith::ingest
