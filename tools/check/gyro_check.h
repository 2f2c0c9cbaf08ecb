#pragma once

#include "common/config/estimator_settings.h"
#include "tools/check/gyro_fit.h"
#include "tools/check/report.h"

namespace otolith::check {

Finding InvertedExtrinsics(const std::string& evidence);

// Holds the gyro against the left camera's turns, for its unit, axes, mounting and clock. Returns
// the samples with true rates, if those could be found.
std::optional<std::vector<ImuSample>> CheckGyro(const Rig& rig, const EstimatorSettings& settings,
                                                std::span<const Turn> turns,
                                                std::vector<ImuSample> samples, Report& report);

}  // namespace otolith::check
