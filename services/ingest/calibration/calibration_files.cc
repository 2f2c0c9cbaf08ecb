#include "services/ingest/calibration/calibration_files.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/files/euroc_layout.h"
#include "common/files/line_reader.h"
#include "common/files/text.h"
#include "services/ingest/calibration/yaml_sensors.h"

namespace otolith::ingest {
namespace {

// KITTI's files are no YAML. They are known by a line that begins with `start`.
bool HasLine(const std::filesystem::path& file, std::string_view start) {
  constexpr int kLinesSearched = 100;
  LineReader lines(file);
  std::string line;
  for (int i = 0; i < kLinesSearched && lines.Next(line); ++i) {
    if (Trim(line, " \t\"").starts_with(start)) return true;
  }
  return false;
}

class CalibrationReader {
 public:
  explicit CalibrationReader(const KittiImages& images) : images_(images) {}

  void Read(const std::filesystem::path& path) {
    if (std::error_code error; is_directory(path, error)) return ReadFolder(FindMav0(path));
    const std::string format = ReadFile(path);
    given_.formats.push_back(fmt::format("{}: {}", path.string(), format));
  }

  // The sensor.yaml in a recording's folder of this name. Only a camera has a `number`.
  void ReadSensor(const std::filesystem::path& mav0, const std::string& sensor,
                  std::optional<int> number = {}) {
    const std::filesystem::path file = mav0 / sensor / "sensor.yaml";
    ReadEurocSensor(YamlValue::Load(file), sensor, number);
    given_.formats.push_back(file.string() + ": a EuRoC sensor.yaml");
  }

  GivenCalibration Finish() {
    // Each T_BS is in a frame of the dataset's own, which need not be the IMU's.
    const std::vector<int> numbers =
        has_euroc_cameras_ ? given_.CameraNumbers() : std::vector<int>{};
    for (const int number : numbers) on_dataset_.cameras.push_back(given_.cameras[number]);
    on_dataset_.Rebase(Inverse(dataset_from_imu_));
    for (size_t i = 0; i < numbers.size(); ++i) given_.cameras[numbers[i]] = on_dataset_.cameras[i];
    given_.imu_from_antenna = on_dataset_.body_from_antenna;
    given_.imu_from_ins = on_dataset_.body_from_ins;
    if (on_dataset_.body_from_wheel) given_.imu_from_wheel = on_dataset_.body_from_wheel;
    return given_;
  }

 private:
  void ReadFolder(const std::filesystem::path& mav0) {
    for (const int number : EurocCameras(mav0)) {
      if (exists(mav0 / EurocCamera(number) / "sensor.yaml"))
        ReadSensor(mav0, EurocCamera(number), number);
    }
    for (const char* sensor : {"imu0", "gnss0", "ins0", "wheel0"}) {
      if (exists(mav0 / sensor / "sensor.yaml")) ReadSensor(mav0, sensor);
    }
  }

  // Returns what the file is.
  std::string ReadFile(const std::filesystem::path& path) {
    if (HasLine(path, "P0:") || HasLine(path, "P2:")) {
      ReadKittiOdometry(path, images_, given_);
      return "a KITTI odometry calibration";
    }
    if (HasLine(path, "S_rect_0")) {
      ReadKittiRaw(path, images_, given_);
      return "a KITTI raw calibration";
    }
    if (HasLine(path, "calib_time:")) {
      throw InputError(
          path.string() +
          ": this KITTI file has no cameras; give calib_cam_to_cam.txt from beside it");
    }
    if (path.extension() == ".csv")
      throw InputError(
          path.string() +
          ": a table is neither a calibration nor a source; give its recording's folder");
    return ReadYaml(YamlValue::Load(path));
  }

  std::string ReadYaml(const YamlValue& file) {
    if (file.Has("sensor_type") || file.Has("T_BS")) {
      ReadEurocSensor(file, file.Has("sensor_type")
                                ? Lowercase(file["sensor_type"].Text())
                                : file.file().parent_path().filename().string());
      return "a EuRoC sensor.yaml";
    }
    if (IsCamchain(file) || file.Has("imu0") || file.Has("wheel0") ||
        file.Has("accelerometer_noise_density") || file.Has("gyroscope_noise_density")) {
      ReadKalibr(file, given_);
      return IsCamchain(file) ? "a Kalibr or OpenVINS camchain" : "a Kalibr or OpenVINS IMU file";
    }
    if (file.Has("relative_config_imucam")) {
      ReadKalibr(file["relative_config_imucam"].LoadNamed(), given_);
      ReadKalibr(file["relative_config_imu"].LoadNamed(), given_);
      return "an OpenVINS configuration, for the two files that it names";
    }
    if (file.Has("cam0_calib") || file.Has("model_type")) {
      ReadVins(file, given_);
      return file.Has("cam0_calib")  ? "a VINS-Fusion configuration"
             : file.Has("imu_topic") ? "a VINS-Mono configuration"
                                     : "a VINS camera file";
    }
    if (file.Has("value0")) {
      ReadBasalt(file, given_);
      return "a Basalt calibration";
    }
    file.Fail(
        "not a calibration of Kalibr, OpenVINS, EuRoC, VINS, Basalt or KITTI: it has none of "
        "'cam0', 'accelerometer_noise_density', 'sensor_type', 'cam0_calib', 'model_type', "
        "'value0' and 'P0'");
  }

  // `kind` is its sensor_type, or the name of its folder.
  void ReadEurocSensor(const YamlValue& file, const std::string& kind,
                       std::optional<int> number = {}) {
    const Pose extrinsics = file.Has("T_BS") ? ReadTransform(file["T_BS"]) : Pose{};
    if (kind.starts_with("cam") || file.Has("intrinsics")) {
      ReadEurocCamera(file, extrinsics, number);
    } else if (kind.starts_with("imu") || file.Has("gyroscope_noise_density")) {
      given_.SetImuNoise(ReadImuNoise(file), file.Place());
      ReadImuAxes(file, given_);
      dataset_from_imu_ = extrinsics;
    } else if (kind.starts_with("gnss") || kind.starts_with("gps")) {
      on_dataset_.body_from_antenna = extrinsics;
    } else if (kind.starts_with("ins")) {
      on_dataset_.body_from_ins = extrinsics;
    } else if (kind.starts_with("wheel") || kind.starts_with("odom")) {
      on_dataset_.body_from_wheel = extrinsics;
    } else {
      file.Fail("'sensor_type' must be camera, imu, gnss, ins or wheel");
    }
  }

  // Without a number, cameras are numbered in the order of their files.
  void ReadEurocCamera(const YamlValue& file, const Pose& extrinsics, std::optional<int> number) {
    const bool first = !std::exchange(has_euroc_cameras_, true);
    if (first || (number && given_.cameras.contains(*number))) {
      given_.BeginCameras(file.file().string(), "'T_BS'");
      given_.on_imu = file.Has("T_BS");
      given_.time_offset_s = ReadTimeOffset(file);
    } else if (!file.Has("T_BS")) {
      file.Fail("'T_BS' is missing");
    }
    Camera camera = ReadOptics(file);
    camera.body_from_camera = extrinsics;
    number ? given_.cameras[*number] = camera : given_.AddCamera(camera);
    ReadOwnTimeOffset(file, number.value_or(given_.cameras.rbegin()->first), given_);
  }

  const KittiImages& images_;
  GivenCalibration given_;
  bool has_euroc_cameras_ = false;
  Rig on_dataset_;  // What the sensor.yaml files place.
  Pose dataset_from_imu_;
};

}  // namespace

GivenCalibration ReadCalibrationFiles(const std::vector<std::string>& paths,
                                      const KittiImages& images) {
  CalibrationReader reader(images);
  for (const std::string& path : paths) reader.Read(path);
  return reader.Finish();
}

void Report(const GivenCalibration& given, const SkipLog& log) {
  for (const std::string& format : given.formats) log.Explain(format);
  for (const std::string& remark : given.remarks) log.Note(remark);
}

GivenCalibration ReadEurocCameras(const std::filesystem::path& mav0, const std::set<int>& numbers) {
  const KittiImages no_images;
  CalibrationReader reader(no_images);
  for (const int number : numbers) reader.ReadSensor(mav0, EurocCamera(number), number);
  return reader.Finish();
}

SensorChoice ChooseCalibrated(const GivenCalibration& given, const SourceOptions& options,
                              const SkipLog& log) {
  const bool knows_imu = given.on_imu || given.imu_noise || options.camera_rotation_unknown;
  SensorChoice choice = given.Choose(options, given.CameraNumbers(), knows_imu);
  NoteUnusedCameras(given.CameraNumbers(), options, choice, log);
  return choice;
}

void NoteUnusedCameras(const std::vector<int>& present, const SourceOptions& options,
                       const SensorChoice& choice, const SkipLog& log) {
  const bool wants_all = options.mode.value_or(Mode::kMultiImu) == Mode::kMultiImu;
  // One camera of a pair is a common calibration, and no oversight.
  if (!wants_all || !options.cameras.empty() || present.size() <= 2) return;
  for (const int number : present) {
    if (std::ranges::count(choice.cameras, number) > 0) continue;
    log.Note(fmt::format("camera {} is left out: {}", number,
                         choice.has_imu() ? "it has no calibration"
                                          : "without an IMU, only one stereo pair can be used"));
  }
}

Rig RigOf(const GivenCalibration& given, const SensorChoice& choice, const SkipLog& log) {
  Rig rig{.cameras = given.CamerasFor(choice),
          .time_offset_s = given.TimeOffsetFor(choice),
          .camera_rotation_unknown = choice.camera_rotation_unknown,
          .body_from_antenna = given.imu_from_antenna,
          .body_from_ins = given.imu_from_ins};
  if (rig.cameras.size() < choice.cameras.size()) {
    throw InputError(
        fmt::format("the mode {} needs the cameras' calibration; give --calibration FILE",
                    NameOf(choice.mode)));
  }
  if (choice.has_imu()) {
    if (!given.imu_noise) log.Note(kTypicalImuRemark);
    rig.imu_noise = given.imu_noise.value_or(kTypicalImuNoise);
    rig.body_from_wheel = given.imu_from_wheel;
    rig.imu_axes = given.imu_axes;
  } else {
    rig.Rebase(Inverse(rig.cameras.front().body_from_camera));
  }
  return rig;
}

}  // namespace otolith::ingest
