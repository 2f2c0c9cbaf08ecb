#include "services/ingest/live/fed_calibration.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "common/files/temporary_folder.h"
#include "common/files/yaml_file.h"
#include "services/ingest/calibration/blank_calibration.h"
#include "services/ingest/calibration/calibration_files.h"

namespace otolith::ingest {
namespace {

// bag/description.py in the Python package writes it, and camchain.yaml beside it.
YamlValue DescribeBag(CommandWords feeder, const std::vector<std::string>& files,
                      const std::vector<std::string>& topics, const TemporaryFolder& folder) {
  feeder.push_back("--describe=" + folder.path().string());
  feeder.reserve(feeder.size() + topics.size() + 1 + files.size());
  for (const std::string& topic : topics) feeder.push_back("--topic=" + topic);
  feeder.emplace_back("--");
  feeder.insert(feeder.end(), files.begin(), files.end());
  for (ChildProcess process(feeder); !process.Wait(std::chrono::seconds(1));) {
  }
  if (!exists(folder / "description.json")) {
    throw InputError(files.front() +
                     ": the feeder could not describe it; is the Python package of this release?");
  }
  YamlValue description = YamlValue::Load(folder / "description.json");
  if (description.Has("error")) throw InputError(description["error"].Text());
  return description;
}

std::vector<std::string> LinesOf(const YamlValue& list) {
  std::vector<std::string> lines;
  std::ranges::transform(list.Items(), std::back_inserter(lines), &YamlValue::Text);
  return lines;
}

[[noreturn]] void RefuseUncalibrated(const std::string& lack, const YamlValue& description,
                                     const SourceOptions& options) {
  UncalibratedRig blank{.has_imu = options.mode != Mode::kStereo};
  for (const YamlValue& camera : description["uncalibrated"].Items()) {
    if (options.mode == Mode::kMonoImu && !blank.cameras.empty()) break;
    const std::pair size(static_cast<int>(camera["width"].Number()),
                         static_cast<int>(camera["height"].Number()));
    blank.cameras.push_back({static_cast<int>(blank.cameras.size()), size,
                             camera.Has("topic") ? camera["topic"].Text() : ""});
  }
  throw InputError(blank.cameras.empty() ? lack : NoCalibrationMessage(lack, blank));
}

// The user has never seen `camchain`, so no message may name it.
GivenCalibration ReadWithBagCameras(const std::string& camchain, const std::string& bag,
                                    std::vector<std::string> files) {
  const std::string place = bag + ", in its CameraInfo and tf";
  files.insert(files.begin(), camchain);
  try {
    GivenCalibration given = ReadCalibrationFiles(files);
    given.cameras_place = place;
    given.formats.front() = bag + ": the cameras in its CameraInfo and tf";
    return given;
  } catch (const InputError& error) {
    const std::string_view text = error.what();
    if (!text.starts_with(camchain)) throw;
    throw InputError(
        fmt::format("{}{}; to replace them, give --calibration FILE", place,
                    text.substr(std::min(text.find(": ", camchain.size()), text.size()))));
  }
}

void TakeBagImu(const YamlValue& description, const SourceOptions& options, const SkipLog& log,
                FedCalibration& fed) {
  GivenCalibration& given = fed.given;
  if (!description.Has("imu_topic")) return;
  given.topics.imu = description["imu_topic"].Text();
  if (given.on_imu || options.mode == Mode::kStereo || options.camera_rotation_unknown) return;
  fed.camera_rotation_unknown = true;
  log.Note(fmt::format(
      "the bag's tf does not link the camera to the IMU's frame '{}', so their rotation is found "
      "from the motion, and the run starts once the rig has turned about two axes. To start "
      "without that, record /tf_static too, or give --calibration FILE{}",
      description["imu_frame"].Text(), given.cameras.size() > 1 ? " or --mode stereo" : ""));
}

// The feeder says what is wrong with a flag.
void TakeFlaggedTopics(const std::vector<std::string>& flags, RosTopics& topics) {
  std::string accelerometer;
  std::map<std::string, std::string*> places{{"left", &topics.cameras[kLeft]},
                                             {"right", &topics.cameras[kRight]},
                                             {"imu", &topics.imu},
                                             {"gyro", &topics.imu},
                                             {"accel", &accelerometer},
                                             {"gnss", &topics.gnss},
                                             {"wheel", &topics.wheel}};
  for (int number = 0; number < kMaxCameras; ++number)
    places[fmt::format("cam{}", number)] = &topics.cameras.at(number);
  for (const std::string& flag : flags) {
    const size_t mark = flag.find('=');
    const auto place = places.find(flag.substr(0, mark));
    if (mark != std::string::npos && place != places.end()) *place->second = flag.substr(mark + 1);
  }
  if (!accelerometer.empty()) topics.imu += ',' + accelerometer;
  if (topics.gnss == "none") topics.gnss.clear();
}

void AddBagCameras(const CommandWords& feeder, const std::vector<std::string>& files,
                   const std::vector<std::string>& topics, const SourceOptions& options,
                   const SkipLog& log, FedCalibration& fed) {
  const TemporaryFolder folder;
  // An IMU's file may name its topic, which is then the one to find in tf.
  CommandWords command = feeder;
  if (!fed.given.topics.imu.empty()) command.push_back("--usual-topic=imu=" + fed.given.topics.imu);
  const YamlValue description = DescribeBag(command, files, topics, folder);
  // A bag with fixes runs without its cameras, unless the user has asked for them.
  const bool can_do_without = !options.mode && options.cameras.empty() &&
                              !options.camera_rotation_unknown && description.Has("has_fixes") &&
                              description["has_fixes"].Flag();
  if (description.Has("lack")) {
    const std::string lack = files.front() + ": " + description["lack"].Text();
    if (!can_do_without) RefuseUncalibrated(lack, description, options);
    log.Note(lack);
  }
  if (!description.Has("choices")) return;
  GivenCalibration given =
      ReadWithBagCameras(folder / "camchain.yaml", files.front(), options.calibration);
  if (can_do_without && !given.on_imu && description.Has("imu_topic")) {
    log.Note(
        "the bag's tf does not link the camera to the IMU, so only the IMU and the fixes are used; "
        "to find the camera's rotation from the motion, set estimator.find_camera_rotation=true");
    return;
  }
  fed.given = std::move(given);
  fed.choices = LinesOf(description["choices"]);
  for (const std::string& warning : LinesOf(description["warnings"])) log.Note(warning);
  TakeBagImu(description, options, log, fed);
}

}  // namespace

FedCalibration ReadFedCalibration(const CommandWords& feeder, const std::vector<std::string>& files,
                                  const std::vector<std::string>& topics,
                                  const SourceOptions& options, const SkipLog& log) {
  FedCalibration fed{ReadCalibrationFiles(options.calibration), options.camera_rotation_unknown};
  if (!files.empty() && fed.given.cameras.empty() && options.mode != Mode::kImuGnss)
    AddBagCameras(feeder, files, topics, options, log, fed);
  TakeFlaggedTopics(topics, fed.given.topics);
  Report(fed.given, log);
  for (const std::string& choice : fed.choices) log.Explain(choice);
  return fed;
}

}  // namespace otolith::ingest
