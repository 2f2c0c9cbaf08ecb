#pragma once

#include <fmt/core.h>

#include "common/runtime/errors.h"
#include "otolith/v1/prior.pb.h"
#include "services/estimator/sensors/camera/calibration.h"

// Reads the parts of a prior file that describe a window. All of these throw InputError.
namespace otolith::estimator {

template <typename... Parts>
void Require(bool condition, fmt::format_string<Parts...> complaint, Parts&&... parts) {
  if (!condition) throw InputError(fmt::format(complaint, std::forward<Parts>(parts)...));
}

Value ReadValue(const Key& key, const google::protobuf::RepeatedField<double>& numbers);
Matrix15d ReadCovariance(const google::protobuf::RepeatedField<double>& numbers);

// What the file has estimated of its calibration.
CalibrationBelief ReadCalibration(const v1::PriorFile& file);

// The window of a resumable file, as yet without its prior.
Window ReadWindow(const v1::PriorFile& file, const EstimatorSettings& settings);

}  // namespace otolith::estimator
