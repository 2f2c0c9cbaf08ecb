#include "services/ingest/calibration/calibration_files.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "common/files/euroc_layout.h"
#include "common/files/line_reader.h"
#include "common/files/text.h"
#include "services/ingest/calibration/blank_calibration.h"
#include "services/ingest/calibration/keys.h"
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

  // Calls `read`, and gives all that was read. A misspelt key is the likeliest cause of an error.
  template <typename Action>
  GivenCalibration After(const Action& read) {
    try {
      read();
      return Finish();
    } catch (const InputError& error) {
      if (given_.unknown_keys.empty()) throw;
      throw InputError(fmt::format("{} ({})", error.what(), fmt::join(given_.unknown_keys, "; ")));
    }
  }

 private:
  GivenCalibration Finish() {
    if (!camera_infos_.empty()) ReadCameraInfos(camera_infos_, given_);
    // Each T_BS is in a frame of the dataset's own, which need not be the IMU's.
    const std::vector<int> numbers =
        has_euroc_cameras_ ? given_.CameraNumbers() : std::vector<int>{};
    for (const int number : numbers) on_dataset_.cameras.push_back(given_.cameras[number]);
    on_dataset_.Rebase(Inverse(dataset_from_imu_));
    for (size_t i = 0; i < numbers.size(); ++i) given_.cameras[numbers[i]] = on_dataset_.cameras[i];
    if (on_dataset_.body_from_antenna) given_.imu_from_antenna = on_dataset_.body_from_antenna;
    if (on_dataset_.body_from_ins) given_.imu_from_ins = on_dataset_.body_from_ins;
    if (on_dataset_.body_from_wheel) given_.imu_from_wheel = on_dataset_.body_from_wheel;
    return given_;
  }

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
    const auto has = [&](std::string_view keys) {
      return std::ranges::any_of(Words(keys), [&](const auto& key) { return file.Has(key); });
    };
    if (has("sensor_type T_BS")) {
      ReadEurocSensor(file, file.Has("sensor_type")
                                ? Lowercase(file["sensor_type"].Text())
                                : file.file().parent_path().filename().string());
      return "a EuRoC sensor.yaml";
    }
    if (IsCamchain(file) || has("imu0 wheel0 gnss0 ins0") || has(kNoiseKeys)) {
      ReadKalibr(file, given_);
      return IsCamchain(file) ? "a Kalibr or OpenVINS camchain" : "a Kalibr or OpenVINS IMU file";
    }
    if (has("relative_config_imucam relative_config_imu")) {
      ReadOpenVins(file, given_);
      return "an OpenVINS configuration, for the files that it names";
    }
    if (has("cam0_calib model_type projection_parameters")) {
      ReadVins(file, given_);
      return file.Has("cam0_calib")  ? "a VINS-Fusion configuration"
             : file.Has("imu_topic") ? "a VINS-Mono configuration"
                                     : "a VINS camera file";
    }
    if (has("value0")) {
      ReadBasalt(file, given_);
      return "a Basalt calibration";
    }
    if (has("Camera.fx Camera1.fx Camera.type")) {
      ReadOrbSlam(file, given_);
      return file.Has("LEFT.K") ? "ORB-SLAM's settings, for the raw images of LEFT and RIGHT"
                                : "ORB-SLAM's settings";
    }
    if (has("cameras")) {
      ReadOkvis(file, given_);
      return "an OKVIS configuration";
    }
    if (has("camera_matrix projection_matrix K k")) {
      camera_infos_.push_back(file);
      return IsRectifiedCameraInfo(file) ? "a ROS camera_info, for rectified images"
                                         : "a ROS camera_info, for raw images";
    }
    RefuseFormat(file);
  }

  [[noreturn]] void RefuseFormat(const YamlValue& file) {
    constexpr const char* kTelling =
        "cam0 imu0 sensor_type relative_config_imucam camera_matrix cam0_calib model_type "
        "Camera.type cameras value0 P0";
    NoteMisspeltKeys(file, kTelling, given_);
    file.Fail(
        fmt::format("not a calibration of Kalibr, OpenVINS, ROS, EuRoC, VINS, ORB-SLAM, OKVIS, "
                    "Basalt or KITTI: "
                    "it has none of '{}'",
                    fmt::join(Words(kTelling), "', '")));
  }

  // `kind` is its sensor_type, or the name of its folder.
  void ReadEurocSensor(const YamlValue& file, const std::string& kind,
                       std::optional<int> number = {}) {
    NoteEurocKeys(file, given_);
    const Pose extrinsics = file.Has("T_BS") ? ReadTransform(file["T_BS"]) : Pose{};
    if (kind.starts_with("cam") || file.Has("intrinsics")) {
      ReadEurocCamera(file, extrinsics, number);
    } else if (kind.starts_with("imu") || file.Has("gyroscope_noise_density")) {
      given_.SetImuNoise(ReadImuNoise(file), file.Place());
      ReadImuAxes(file, given_);
      ReadTopic(file, "rostopic", given_.topics.imu);
      dataset_from_imu_ = extrinsics;
    } else if (kind.starts_with("gnss") || kind.starts_with("gps")) {
      on_dataset_.body_from_antenna = extrinsics;
      ReadTopic(file, "rostopic", given_.topics.gnss);
    } else if (kind.starts_with("ins")) {
      on_dataset_.body_from_ins = extrinsics;
    } else if (kind.starts_with("wheel") || kind.starts_with("odom")) {
      on_dataset_.body_from_wheel = extrinsics;
      ReadTopic(file, "rostopic", given_.topics.wheel);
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
    Camera camera = ReadOptics(file, given_);
    camera.body_from_camera = extrinsics;
    number ? given_.cameras[*number] = camera : given_.AddCamera(camera);
    number = number.value_or(given_.cameras.rbegin()->first);
    ReadOwnTimeOffset(file, *number, given_);
    ReadTopic(file, "rostopic", given_.topics.cameras.at(*number));
  }

  const KittiImages& images_;
  GivenCalibration given_;
  std::vector<YamlValue> camera_infos_;  // They are read together.
  bool has_euroc_cameras_ = false;
  Rig on_dataset_;  // What the sensor.yaml files place.
  Pose dataset_from_imu_;
};

}  // namespace

GivenCalibration ReadCalibrationFiles(const std::vector<std::string>& paths,
                                      const KittiImages& images) {
  CalibrationReader reader(images);
  return reader.After([&] {
    for (const std::string& path : paths) reader.Read(path);
  });
}

void NoteEurocKeys(const YamlValue& file, GivenCalibration& given) {
  NoteUnknownKeys(file,
                  fmt::format("sensor_type T_BS comment rate_hz update_rate rostopic latency_s "
                              "imu_axes {} {}",
                              kOpticsKeys, kNoiseKeys),
                  given);
}

void Report(const GivenCalibration& given, const SkipLog& log) {
  for (const std::string& format : given.formats) log.Explain(format);
  for (const std::string& remark : given.unknown_keys) log.Note(remark);
  for (const std::string& remark : given.remarks) log.Note(remark);
}

GivenCalibration ReadEurocCameras(const std::filesystem::path& mav0, const std::set<int>& numbers) {
  const KittiImages no_images;
  CalibrationReader reader(no_images);
  return reader.After([&] {
    for (const int number : numbers) reader.ReadSensor(mav0, EurocCamera(number), number);
  });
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
          .body_from_ins = given.imu_from_ins,
          .names = given.NamesFor(choice)};
  if (rig.cameras.size() < choice.cameras.size()) {
    UncalibratedRig blank{.has_imu = choice.has_imu(), .imu_topic = given.topics.imu};
    for (const int number : choice.cameras) blank.cameras.push_back({number});
    throw InputError(NoCalibrationMessage(
        fmt::format("the mode {} needs the cameras' calibration", NameOf(choice.mode)), blank));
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
