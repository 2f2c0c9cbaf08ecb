#include "services/ingest/calibration/given_calibration.h"

#include <fmt/core.h>

#include "services/ingest/calibration/sensor_values.h"

namespace otolith::ingest {

void GivenCalibration::BeginCameras(const std::string& place, const std::string& key_of_mounting) {
  if (!cameras.empty())
    throw InputError(fmt::format("{}: {} has given the cameras already", place, cameras_place));
  cameras_place = place;
  mounting_key = key_of_mounting;
}

void GivenCalibration::SetImuNoise(const ImuNoise& noise, const std::string& place) {
  if (imu_noise) throw InputError(place + ": an earlier calibration file has the IMU already");
  imu_noise = noise;
}

Mode GivenCalibration::Narrow(Mode available) const {
  if (available != Mode::kStereoImu || cameras.empty()) return available;
  return cameras.size() == 1 ? Mode::kMonoImu : imu_unwanted ? Mode::kStereo : available;
}

std::vector<Camera> GivenCalibration::CamerasFor(Mode mode, bool rotation_unknown) const {
  if (cameras.empty() || CamerasOf(mode) == 0) return {};
  if (std::ssize(cameras) < CamerasOf(mode)) {
    throw InputError(fmt::format(
        "{}: there is no second camera, which the mode {} needs; to go without it, give --mode "
        "mono-imu",
        cameras_place, NameOf(mode)));
  }
  if (!on_imu && mode != Mode::kStereo && !rotation_unknown) {
    throw InputError(
        fmt::format("{}: {} is missing, which places the camera on the IMU; if it is unknown, set "
                    "estimator.find_camera_rotation=true{}",
                    cameras_place, mounting_key,
                    cameras.size() > 1 ? ", or go without the IMU with --mode stereo" : ""));
  }
  Rig rig{{cameras.begin(), cameras.begin() + CamerasOf(mode)}};
  if (rig.is_stereo()) CheckBaseline(rig.cameras, cameras_place);
  if (!on_imu) rig.Rebase(Inverse(rig.cameras[kLeft].body_from_camera));
  return rig.cameras;
}

}  // namespace otolith::ingest
