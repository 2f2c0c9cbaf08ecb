#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "common/runtime/errors.h"
#include "common/sensors/mode.h"

namespace otolith {

constexpr const char* kEurocTruthFolder = "state_groundtruth_estimate0";

// The folder with the sensors' folders in it: `folder`/mav0 or `folder` itself. Throws InputError.
inline std::filesystem::path FindMav0(const std::filesystem::path& folder) {
  std::error_code error;
  const auto status = std::filesystem::status(folder, error);
  if (error) throw InputError(folder.string() + ": " + error.message());
  if (!is_directory(status)) throw InputError(folder.string() + ": not a folder or a bag");
  if (is_directory(folder / "mav0", error)) return folder / "mav0";
  if (is_directory(folder / "cam0", error) || is_directory(folder / "imu0", error)) return folder;
  throw InputError(folder.string() +
                   ": not a recording: it has no mav0 (EuRoC, TUM-VI), image_0 or oxts "
                   "(KITTI), or metadata.yaml (a ROS 2 bag)");
}

// The name of a camera's folder.
inline std::string EurocCamera(int number) { return "cam" + std::to_string(number); }

// The numbers of the cameras that have one.
inline std::vector<int> EurocCameras(const std::filesystem::path& mav0) {
  std::vector<int> numbers;
  for (int number = 0; number < kMaxCameras; ++number) {
    if (is_directory(mav0 / EurocCamera(number))) numbers.push_back(number);
  }
  return numbers;
}

// The file of true poses, which need not exist. TUM-VI has its own name for it.
inline std::filesystem::path EurocTruthFile(const std::filesystem::path& mav0) {
  const bool mocap = !exists(mav0 / kEurocTruthFolder) && exists(mav0 / "mocap0");
  return mav0 / (mocap ? "mocap0" : kEurocTruthFolder) / "data.csv";
}

}  // namespace otolith
