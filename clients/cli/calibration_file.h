#pragma once

#include <fmt/core.h>

#include <filesystem>

#include "common/files/camchain.h"
#include "common/files/write_file.h"
#include "common/runtime/errors.h"
#include "common/runtime/program.h"
#include "common/wire/rig_details.h"
#include "common/wire/sensors.h"
#include "otolith/v1/status.pb.h"

namespace otolith::cli {

inline bool IsEstimated(const v1::Calibration& calibration) {
  return !calibration.extrinsics_sigma().empty() || calibration.has_time_offset_sigma_s() ||
         !calibration.camera_sigma().empty() || calibration.has_imu_axes_sigma();
}

// As a Kalibr camchain file, with all that --calibration needs.
inline void WriteCalibration(const v1::Status& status, const std::filesystem::path& file) {
  const v1::Calibration& calibration = status.calibration();
  if (calibration.rig().cameras().empty())
    throw InputError("the estimator has no camera's calibration to save");
  if (calibration.rig().camera_rotation_unknown())
    throw InputError("the estimator has not found the camera's rotation yet");
  Rig rig = FromProto(calibration.rig());
  AddDetails(status.rig_details(), rig);
  WriteFileAtomically(file, CamchainYaml(rig, SigmasOf(calibration)));
  for (const v1::CameraMask& mask : status.rig_details().masks()) {
    if (!mask.runs().empty()) continue;
    LogWarning(fmt::format(
        "{}: the mask of camera {} is too intricate to be saved; name its image there with 'mask'",
        file.string(), mask.camera()));
  }
}

}  // namespace otolith::cli
