#include "services/ingest/calibration/blank_calibration.h"

#include <fmt/core.h>

#include <cmath>

#include "common/files/camchain.h"
#include "services/ingest/calibration/given_calibration.h"

namespace otolith::ingest {
namespace {

std::string BlankLens(const UncalibratedRig::Camera& camera, double field_of_view_deg) {
  const auto [width, height] = camera.size.value_or(std::pair(640, 480));
  const auto focal = [half = width / 2.0](double degrees) {
    return half / std::tan(degrees * kDegree / 2);
  };
  return fmt::format(
      "  resolution: [{}, {}]  # {}\n"
      "  camera_model: pinhole\n"
      "  # fx, fy, cx, cy in pixels: a guess, for a horizontal field of view of {:g} degrees.\n"
      "  # fx = fy = width / 2 / tan(field of view / 2): {:.0f} for 60 degrees, {:.0f} for 120.\n"
      "  intrinsics: [{:.1f}, {:.1f}, {:.1f}, {:.1f}]\n"
      "  distortion_model: radtan  # Or equidistant, for a fisheye\n"
      "  distortion_coeffs: [0.0, 0.0, 0.0, 0.0]\n",
      width, height, camera.size ? "The size of the images" : "Fill in the size of the images",
      field_of_view_deg, focal(60), focal(120), focal(field_of_view_deg), focal(field_of_view_deg),
      (width - 1) / 2.0, (height - 1) / 2.0);
}

constexpr const char* kBlankMounting =
    "  # From the IMU's frame to the camera's (x right, y down, z forward), in metres. This one "
    "is\n"
    "  # for an IMU with x forward and z up. Fill it in and remove the '#', or else run with\n"
    "  # --set estimator.find_camera_rotation=true\n"
    "  # T_cam_imu: [0, -1, 0, 0,  0, 0, -1, 0,  1, 0, 0, 0,  0, 0, 0, 1]\n";

constexpr const char* kBlankBaseline =
    "  # From the frame of the camera before to this one's. It is a guess, for a camera 0.1 m to "
    "the\n"
    "  # right: measure that distance, since it sets the scale of the trajectory.\n"
    "  T_cn_cnm1: [1, 0, 0, -0.1,  0, 1, 0, 0,  0, 0, 1, 0,  0, 0, 0, 1]\n";

}  // namespace

std::string BlankCalibration(const UncalibratedRig& rig) {
  std::string text;
  for (const UncalibratedRig::Camera& camera : rig.cameras) {
    const bool first = text.empty();
    text += fmt::format("cam{}:\n{}{}{}", camera.number, TopicLine(camera.topic),
                        BlankLens(camera, rig.field_of_view_deg),
                        !first        ? kBlankBaseline
                        : rig.has_imu ? kBlankMounting
                                      : "");
  }
  if (!rig.has_imu) return text;
  return text + "imu0:  # The noise of a common MEMS part, which will do for a start\n" +
         TopicLine(rig.imu_topic) + NoiseLines(kTypicalImuNoise);
}

std::string NoCalibrationMessage(const std::string& lack, const UncalibratedRig& rig) {
  const bool several = rig.cameras.size() > 1;
  return fmt::format(
      "{}. A run needs {} lens{}{}. Give a file from a calibration tool such as Kalibr with "
      "--calibration FILE, or save these lines as that file and correct the guesses:\n\n{}",
      lack, several ? "each camera's" : "the camera's",
      several ? " and its place beside the others" : "",
      rig.has_imu ? ", and the mounting on the IMU" : "", BlankCalibration(rig));
}

}  // namespace otolith::ingest
