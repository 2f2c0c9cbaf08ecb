#pragma once

#include <filesystem>

#include "common/runtime/errors.h"

namespace otolith {

constexpr const char* kEurocTruthFolder = "state_groundtruth_estimate0";

// The folder with the sensors' folders in it: `folder`/mav0 or `folder` itself. Throws InputError.
inline std::filesystem::path FindMav0(const std::filesystem::path& folder) {
  std::error_code error;
  const auto status = std::filesystem::status(folder, error);
  if (error) throw InputError(folder.string() + ": " + error.message());
  if (!is_directory(status)) throw InputError(folder.string() + ": not a folder");
  if (is_directory(folder / "mav0", error)) return folder / "mav0";
  if (is_directory(folder / "cam0", error) || is_directory(folder / "imu0", error)) return folder;
  throw InputError(
      folder.string() +
      ": not a recording in the EuRoC layout or KITTI's: it has neither mav0 nor image_0");
}

}  // namespace otolith
