#pragma once

#include "common/config/estimator_settings.h"
#include "tools/check/gyro_fit.h"
#include "tools/check/report.h"

namespace otolith::check {

Finding InvertedExtrinsics(const std::string& evidence);

// The data as it should have been: true rates without bias, and turns in the IMU's frame and time.
struct MendedMotion {
  std::vector<ImuSample> samples;
  std::vector<Turn> turns;
};

// Holds the gyro against the turns of the rig's first camera, for its unit, axes, extrinsics and
// clock. Gives nothing if they could not be made to agree.
std::optional<MendedMotion> CheckGyro(const Rig& rig, const EstimatorSettings& settings,
                                      std::span<const Turn> turns, std::vector<ImuSample> samples,
                                      Report& report);

}  // namespace otolith::check
