#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "services/ingest/calibration/formats.h"
#include "services/ingest/calibration/keys.h"
#include "services/ingest/calibration/yaml_sensors.h"

namespace otolith::ingest {
namespace {

constexpr const char* kCamchainKeys =
    "cam0 cam1 cam2 cam3 cam4 cam5 cam6 cam7 cam8 imu0 wheel0 gnss0 ins0 imu_axes T_imu_body";
constexpr const char* kChainedCameraKeys = "T_cam_imu T_imu_cam T_cn_cnm1 rostopic cam_overlaps";
constexpr const char* kKalibrImuKeys =
    "rostopic update_rate model time_offset T_i_b Tw Ta Tg R_IMUtoGYRO R_IMUtoACC gyroscopes "
    "accelerometers";

std::string CameraKey(int number) { return fmt::format("cam{}", number); }

// Of a camera after the first.
Pose ReadChainedExtrinsics(const YamlValue& camera, int number, GivenCalibration& given) {
  constexpr double kRounding = 0.01;  // m and rad
  const std::optional<Pose> own = given.on_imu ? ReadImuFromCamera(camera) : std::nullopt;
  const auto previous = given.cameras.find(number - 1);
  if (own && (previous == given.cameras.end() || !camera.Has("T_cn_cnm1"))) return *own;
  const YamlValue link = camera["T_cn_cnm1"];
  if (previous == given.cameras.end())
    link.Fail(fmt::format("it begins at {}, which is missing", CameraKey(number - 1)));
  const Pose& body_from_previous = previous->second.body_from_camera;
  if (!own) return body_from_previous * Inverse(ReadTransform(link));
  if (Minus(ReadTransform(link), Inverse(*own) * body_from_previous).norm() > kRounding) {
    given.remarks.push_back(
        link.Place() +
        ": T_cn_cnm1 contradicts the cameras' transforms to the IMU, and is not used");
  }
  return *own;
}

void ReadCamchain(const YamlValue& file, GivenCalibration& given) {
  bool first = true;
  for (int number = 0; number < kMaxCameras; ++number) {
    if (!file.Has(CameraKey(number))) continue;
    const YamlValue entry = file[CameraKey(number)];
    Pose body_from_camera;
    if (std::exchange(first, false)) {
      given.BeginCameras(entry.Place(), "'T_cam_imu'");
      const std::optional<Pose> imu_from_camera = ReadImuFromCamera(entry);
      given.on_imu = imu_from_camera.has_value();
      given.time_offset_s = ReadTimeOffset(entry);
      body_from_camera = imu_from_camera.value_or(Pose{});
    } else {
      body_from_camera = ReadChainedExtrinsics(entry, number, given);
      ReadOwnTimeOffset(entry, number, given);
    }
    (given.cameras[number] = ReadOptics(entry, given)).body_from_camera = body_from_camera;
    ReadTopic(entry, "rostopic", given.topics.cameras.at(number));
  }
  if (file.Has(CameraKey(kMaxCameras)))
    given.remarks.push_back(file[CameraKey(kMaxCameras)].Place() + ": only cam0 to cam7 are used");
}

// One that is `beside_cameras`, as in a saved calibration, yields to an IMU's own file.
void ReadKalibrImu(const YamlValue& imu, bool beside_cameras, GivenCalibration& given) {
  const bool yields = beside_cameras && given.imu_noise;
  given.SetImuNoise(ReadImuNoise(imu), imu.Place(), beside_cameras);
  if (!yields || given.topics.imu.empty()) ReadTopic(imu, "rostopic", given.topics.imu);
  const auto is_scaled = [&](const char* key) {
    return imu.Has(key) && !ReadMatrix(imu[key], 3, 3).isIdentity(1e-3);
  };
  if (std::ranges::any_of(std::array{"Tw", "Ta", "R_IMUtoGYRO", "R_IMUtoACC"}, is_scaled) ||
      (imu.Has("Tg") && !ReadMatrix(imu["Tg"], 3, 3).isZero(1e-6)) || imu.Has("gyroscopes")) {
    given.remarks.push_back(imu.Place() +
                            ": the IMU's scale factors and misalignment are not applied");
  }
  NoteBodyFrame(imu, "T_i_b", given);
  if (imu.NumberOr("time_offset", 0) != 0) {
    given.remarks.push_back(imu["time_offset"].Place() +
                            ": time_offset is not applied; the offset between the cameras and the "
                            "IMU is a camera's timeshift_cam_imu");
  }
}

// The entry of the wheels, the antenna or the INS.
void ReadAid(const YamlValue& file, const std::string& sensor, std::optional<Pose>& imu_from_sensor,
             std::string& topic, GivenCalibration& given) {
  if (!file.Has(sensor + '0')) return;
  const YamlValue entry = file[sensor + '0'];
  const std::string key = "T_" + sensor + "_imu";
  NoteUnknownKeys(entry, sensor == "ins" ? key : key + " rostopic", given);
  ReadTopic(entry, "rostopic", topic);
  if (entry.Has(key) || !entry.Has("rostopic"))
    imu_from_sensor = Inverse(ReadTransform(entry[key]));
}

void NoteKalibrKeys(const YamlValue& file, bool flat_imu, GivenCalibration& given) {
  const std::string imu_keys = fmt::format("{} {}", kNoiseKeys, kKalibrImuKeys);
  NoteUnknownKeys(file, flat_imu ? imu_keys + ' ' + kCamchainKeys : kCamchainKeys, given);
  if (file.Has("imu0")) NoteUnknownKeys(file["imu0"], imu_keys, given);
  for (int number = 0; number < kMaxCameras; ++number) {
    if (!file.Has(CameraKey(number))) continue;
    NoteUnknownKeys(file[CameraKey(number)], fmt::format("{} {}", kOpticsKeys, kChainedCameraKeys),
                    given);
  }
}

ImuAxes::Matrix ReadAxesMatrix(const YamlValue& value) {
  constexpr double kMostError = 0.5;
  ImuAxes::Matrix axes = ReadMatrix(value, 3, 3);
  if (!((axes - ImuAxes::Matrix::Identity()).cwiseAbs().maxCoeff() <= kMostError))
    value.Fail("this corrects an IMU's scales and axes, and must be within 0.5 of the identity");
  return axes;
}

}  // namespace

std::optional<Pose> ReadImuFromCamera(const YamlValue& camera) {
  if (camera.Has("T_cam_imu")) return Inverse(ReadTransform(camera["T_cam_imu"]));
  if (camera.Has("T_imu_cam")) return ReadTransform(camera["T_imu_cam"]);
  return std::nullopt;
}

void NoteBodyFrame(const YamlValue& map, const std::string& key, GivenCalibration& given) {
  if (!map.Has(key) || ReadMatrix(map[key], 4, 4).isIdentity(1e-6)) return;
  given.remarks.push_back(
      fmt::format("{}: {} is not applied; the poses are those of the IMU", map[key].Place(), key));
}

bool IsCamchain(const YamlValue& file) {
  for (int number = 0; number < kMaxCameras; ++number) {
    if (file.Has(CameraKey(number))) return true;
  }
  return false;
}

void ReadOwnTimeOffset(const YamlValue& camera, int number, GivenCalibration& given) {
  constexpr double kHarmlessSeconds = 0.002;
  if (!camera.Has("timeshift_cam_imu")) return;
  const double own = given.own_time_offsets_s[number] = ReadTimeOffset(camera);
  if (std::abs(own - given.time_offset_s) <= kHarmlessSeconds) return;
  given.remarks.push_back(
      camera["timeshift_cam_imu"].Place() +
      ": the cameras' timeshifts differ; that of the first camera in use holds for all");
}

void ReadImuAxes(const YamlValue& file, GivenCalibration& given) {
  if (!file.Has("imu_axes")) return;
  given.imu_axes = {ReadAxesMatrix(file["imu_axes"]["gyro"]),
                    ReadAxesMatrix(file["imu_axes"]["accel"])};
}

void ReadKalibr(const YamlValue& file, GivenCalibration& given) {
  const bool has_entries =
      IsCamchain(file) || file.Has("wheel0") || file.Has("gnss0") || file.Has("ins0");
  const bool flat_imu = !file.Has("imu0") && (file.Has("accelerometer_noise_density") ||
                                              file.Has("gyroscope_noise_density") || !has_entries);
  NoteKalibrKeys(file, flat_imu, given);
  ReadCamchain(file, given);
  std::string no_topic;
  ReadAid(file, "wheel", given.imu_from_wheel, given.topics.wheel, given);
  ReadAid(file, "gnss", given.imu_from_antenna, given.topics.gnss, given);
  ReadAid(file, "ins", given.imu_from_ins, no_topic, given);
  ReadImuAxes(file, given);
  NoteBodyFrame(file, "T_imu_body", given);
  if (file.Has("imu0") || flat_imu)
    ReadKalibrImu(flat_imu ? file : file["imu0"], IsCamchain(file), given);
}

}  // namespace otolith::ingest
