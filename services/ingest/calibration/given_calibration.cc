#include "services/ingest/calibration/given_calibration.h"

#include <fmt/format.h>

#include <algorithm>

#include "services/ingest/calibration/sensor_values.h"

namespace otolith::ingest {
namespace {

Mode ModeOfSensors(size_t cameras, bool has_imu) {
  if (cameras < 2) return cameras == 0 ? Mode::kImuGnss : Mode::kMonoImu;
  return !has_imu ? Mode::kStereo : cameras == 2 ? Mode::kStereoImu : Mode::kMultiImu;
}

void RequirePresent(const std::vector<int>& asked, const std::vector<int>& present) {
  for (const int number : asked) {
    if (std::ranges::count(present, number) > 0) continue;
    throw InputError(
        fmt::format("--cameras: there is no camera {}; the source has {}", number,
                    present.empty() ? "none" : fmt::to_string(fmt::join(present, ", "))));
  }
}

}  // namespace

void GivenCalibration::BeginCameras(const std::string& place, const std::string& key) {
  if (!cameras.empty())
    throw InputError(fmt::format("{}: {} has given the cameras already", place, cameras_place));
  cameras_place = place;
  extrinsics_key = key;
}

void GivenCalibration::SetImuNoise(const ImuNoise& noise, const std::string& place, bool yields) {
  if (imu_noise && yields) return;
  if (imu_noise && !imu_noise_yields)
    throw InputError(place + ": an earlier calibration file has the IMU already");
  imu_noise = noise;
  imu_noise_yields = yields;
}

Camera& GivenCalibration::AddCamera(const Camera& camera) {
  const int number = cameras.empty() ? 0 : cameras.rbegin()->first + 1;
  if (number == kMaxCameras)
    throw InputError(fmt::format("{}: there are more than {} cameras", cameras_place, kMaxCameras));
  return cameras[number] = camera;
}

std::vector<int> GivenCalibration::CameraNumbers() const {
  std::vector<int> numbers;
  numbers.reserve(cameras.size());
  for (const auto& [number, camera] : cameras) numbers.push_back(number);
  return numbers;
}

SensorChoice GivenCalibration::Choose(const SourceOptions& options, const std::vector<int>& present,
                                      bool has_imu) const {
  RequirePresent(options.cameras, present);
  std::vector<int> numbers = options.cameras;
  if (numbers.empty()) {
    std::ranges::copy_if(present, std::back_inserter(numbers),
                         [&](int number) { return cameras.contains(number); });
  }
  if (numbers.empty()) numbers = present;
  const Mode mode = options.mode.value_or(ModeOfSensors(numbers.size(), has_imu && !imu_unwanted));
  const int needed = CamerasOf(mode);
  if (mode != Mode::kMultiImu && std::ssize(numbers) > needed) {
    if (!options.cameras.empty())
      throw InputError("--cameras: more than two cameras need an IMU; choose a stereo pair");
    numbers.resize(needed);
  }
  for (int number = 0; std::ssize(numbers) < needed; ++number) {
    if (std::ranges::count(numbers, number) == 0) numbers.push_back(number);
  }
  return {mode, numbers, options.camera_rotation_unknown};
}

std::vector<Camera> GivenCalibration::CamerasFor(const SensorChoice& choice) const {
  if (cameras.empty() || choice.cameras.empty()) return {};
  if (std::ssize(cameras) < CamerasOf(choice.mode)) {
    throw InputError(fmt::format(
        "{}: there is no second camera, which the mode {} needs; to go without it, give --mode "
        "mono-imu",
        cameras_place, NameOf(choice.mode)));
  }
  if (!on_imu && choice.has_imu() && !choice.camera_rotation_unknown) {
    throw InputError(
        fmt::format("{}: {} is missing, which places the camera on the IMU; if it is unknown, set "
                    "estimator.find_camera_rotation=true{}",
                    cameras_place, extrinsics_key,
                    cameras.size() > 1 ? ", or go without the IMU with --mode stereo" : ""));
  }
  Rig rig;
  for (const int number : choice.cameras) {
    if (!cameras.contains(number)) {
      throw InputError(fmt::format("{}: there is no camera {}; this calibration has {}",
                                   cameras_place, number, fmt::join(CameraNumbers(), ", ")));
    }
    rig.cameras.push_back(cameras.at(number));
  }
  CheckArrangement(rig.cameras, choice.has_imu(), cameras_place);
  if (!on_imu) rig.Rebase(Inverse(rig.cameras.front().body_from_camera));
  return rig.cameras;
}

double GivenCalibration::TimeOffsetFor(const SensorChoice& choice) const {
  if (choice.cameras.empty()) return time_offset_s;
  const auto own = own_time_offsets_s.find(choice.cameras.front());
  return own == own_time_offsets_s.end() ? time_offset_s : own->second;
}

SensorNames GivenCalibration::NamesFor(const SensorChoice& choice) const {
  SensorNames names{choice.cameras, {}, topics.imu, topics.gnss, topics.wheel};
  for (const int number : choice.cameras) names.camera_topics.push_back(topics.cameras.at(number));
  return names;
}

}  // namespace otolith::ingest
