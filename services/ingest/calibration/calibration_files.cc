#include "services/ingest/calibration/calibration_files.h"

#include <fmt/core.h>

#include <algorithm>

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

  GivenCalibration Finish() {
    // Each T_BS is in a frame of the dataset's own, which need not be the IMU's.
    Rig rig{.cameras = given_.cameras,
            .body_from_antenna = given_.imu_from_antenna,
            .body_from_ins = given_.imu_from_ins};
    rig.Rebase(Inverse(dataset_from_imu_));
    if (euroc_cameras_ > 0) given_.cameras = rig.cameras;
    given_.imu_from_antenna = rig.body_from_antenna;
    given_.imu_from_ins = rig.body_from_ins;
    return given_;
  }

 private:
  void ReadFolder(const std::filesystem::path& mav0) {
    for (const char* sensor : {"cam0", "cam1", "imu0", "gnss0", "ins0"}) {
      const std::filesystem::path file = mav0 / sensor / "sensor.yaml";
      if (!exists(file)) continue;
      ReadEurocSensor(YamlValue::Load(file), sensor);
      given_.formats.push_back(file.string() + ": a EuRoC sensor.yaml");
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
    if (file.Has("cam0") || file.Has("imu0") || file.Has("accelerometer_noise_density") ||
        file.Has("gyroscope_noise_density")) {
      ReadKalibr(file, given_);
      return file.Has("cam0") ? "a Kalibr or OpenVINS camchain" : "a Kalibr or OpenVINS IMU file";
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
  void ReadEurocSensor(const YamlValue& file, const std::string& kind) {
    const Pose mounting = file.Has("T_BS") ? ReadTransform(file["T_BS"]) : Pose{};
    if (kind.starts_with("cam") || file.Has("intrinsics")) {
      ReadEurocCamera(file, mounting);
    } else if (kind.starts_with("imu") || file.Has("gyroscope_noise_density")) {
      given_.SetImuNoise(ReadImuNoise(file), file.Place());
      dataset_from_imu_ = mounting;
    } else if (kind.starts_with("gnss") || kind.starts_with("gps")) {
      given_.imu_from_antenna = mounting;
    } else if (kind.starts_with("ins")) {
      given_.imu_from_ins = mounting;
    } else {
      file.Fail("'sensor_type' must be camera, imu, gnss or ins");
    }
  }

  // The first is the left one.
  void ReadEurocCamera(const YamlValue& file, const Pose& mounting) {
    if (euroc_cameras_ != 1) {
      given_.BeginCameras(file.file().string(), "'T_BS'");
      given_.on_imu = file.Has("T_BS");
      given_.time_offset_s = ReadTimeOffset(file);
    } else if (!file.Has("T_BS")) {
      file.Fail("'T_BS' is missing");
    }
    given_.cameras.emplace_back(ReadOptics(file)).body_from_camera = mounting;
    ++euroc_cameras_;
  }

  const KittiImages& images_;
  GivenCalibration given_;
  size_t euroc_cameras_ = 0;
  Pose dataset_from_imu_;
};

Mode ModeOf(const GivenCalibration& given, bool rotation_unknown) {
  if (given.cameras.empty()) return Mode::kImuGnss;
  const bool knows_imu = given.on_imu || given.imu_noise || rotation_unknown;
  return given.cameras.size() == 2 && !knows_imu ? Mode::kStereo : given.Narrow(Mode::kStereoImu);
}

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

Rig RigOf(const GivenCalibration& given, std::optional<Mode> asked, bool rotation_unknown,
          const SkipLog& log) {
  const Mode mode = asked.value_or(ModeOf(given, rotation_unknown));
  Rig rig{.cameras = given.CamerasFor(mode, rotation_unknown),
          .time_offset_s = given.time_offset_s,
          .camera_rotation_unknown = rotation_unknown,
          .body_from_antenna = given.imu_from_antenna,
          .body_from_ins = given.imu_from_ins};
  if (std::ssize(rig.cameras) < CamerasOf(mode)) {
    throw InputError(fmt::format(
        "the mode {} needs the cameras' calibration; give --calibration FILE", NameOf(mode)));
  }
  if (mode == Mode::kStereo) {
    rig.Rebase(Inverse(rig.cameras[kLeft].body_from_camera));
  } else {
    if (!given.imu_noise) log.Note(kTypicalImuRemark);
    rig.imu_noise = given.imu_noise.value_or(kTypicalImuNoise);
  }
  return rig;
}

}  // namespace otolith::ingest
