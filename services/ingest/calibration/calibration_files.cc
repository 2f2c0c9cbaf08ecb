#include "services/ingest/calibration/calibration_files.h"

#include "services/ingest/calibration/yaml_sensors.h"

namespace otolith::ingest {
namespace {

Pose ReadMatrixRows(const YamlValue& matrix) {
  std::vector<double> numbers;
  for (const YamlValue& row : matrix.Items())
    std::ranges::copy(row.Numbers(4, 4), std::back_inserter(numbers));
  if (numbers.size() != 16) matrix.Fail("expected 4 rows");
  return ReadRigid(matrix, numbers);
}

void ReadCamchain(const YamlValue& file, Mode mode, bool rotation_unknown,
                  CalibrationFiles& result) {
  if (!result.cameras.empty()) file.Fail("an earlier --calibration file has the cameras already");
  const YamlValue left = file["cam0"];
  result.on_imu = left.Has("T_cam_imu");
  if (!result.on_imu && mode != Mode::kStereo && !rotation_unknown) {
    left.Fail("'T_cam_imu' is missing; if it is unknown, set estimator.find_camera_rotation=true");
  }
  result.time_offset_s = ReadTimeOffset(left);
  Camera& first = result.cameras.emplace_back(ReadOptics(left, "distortion_coeffs"));
  if (result.on_imu) first.body_from_camera = Inverse(ReadMatrixRows(left["T_cam_imu"]));
  if (CamerasOf(mode) == 1) return;

  if (!file.Has("cam1")) file.Fail("'cam1' is missing; to go without it, give --mode mono-imu");
  const YamlValue right = file["cam1"];
  const bool on_imu = result.on_imu && right.Has("T_cam_imu");
  const YamlValue mounting = right[on_imu ? "T_cam_imu" : "T_cn_cnm1"];
  const Pose body_from_right =
      (on_imu ? Pose{} : first.body_from_camera) * Inverse(ReadMatrixRows(mounting));
  result.cameras.emplace_back(ReadOptics(right, "distortion_coeffs")).body_from_camera =
      body_from_right;
  CheckBaseline(result.cameras, mounting);
}

}  // namespace

CalibrationFiles ReadCalibrationFiles(const SourceOptions& options, Mode mode) {
  CalibrationFiles result;
  for (const std::string& path : options.calibration) {
    const YamlValue file = YamlValue::Load(path);
    const YamlValue imu = file.Has("imu0") ? file["imu0"] : file;
    const bool has_noise = imu.Has("accelerometer_noise_density");
    if (!has_noise && !file.Has("cam0")) {
      file.Fail(
          "not a Kalibr camchain or IMU file: it has neither 'cam0' nor "
          "'accelerometer_noise_density'");
    }
    if (has_noise && result.imu_noise)
      file.Fail("an earlier --calibration file has the IMU already");
    if (has_noise) result.imu_noise = ReadImuNoise(imu);
    if (file.Has("cam0") && CamerasOf(mode) > 0)
      ReadCamchain(file, mode, options.camera_rotation_unknown, result);
  }
  return result;
}

}  // namespace otolith::ingest
