#pragma once

#include <filesystem>

#include "common/files/camchain.h"
#include "common/files/write_file.h"
#include "common/runtime/errors.h"
#include "common/wire/sensors.h"

namespace otolith::cli {

inline bool IsEstimated(const v1::Calibration& calibration) {
  return !calibration.extrinsics_sigma().empty() || calibration.has_time_offset_sigma_s() ||
         !calibration.camera_sigma().empty() || calibration.has_imu_axes_sigma();
}

// As a Kalibr camchain file, which --calibration reads.
inline void WriteCalibration(const v1::Calibration& calibration, const std::filesystem::path& file,
                             std::span<const int> camera_numbers = {}) {
  if (calibration.rig().cameras().empty())
    throw InputError("the estimator has no camera's calibration to save");
  if (calibration.rig().camera_rotation_unknown())
    throw InputError("the estimator has not found the camera's rotation yet");
  WriteFileAtomically(
      file, CamchainYaml(FromProto(calibration.rig()), SigmasOf(calibration), camera_numbers));
}

}  // namespace otolith::cli
