#pragma once

#include "common/wire/geometry.h"
#include "common/wire/prior_file.h"
#include "common/wire/sensors.h"
#include "services/estimator/graph/graph.h"
#include "services/estimator/sensors/imu/preintegration.h"

namespace otolith::estimator {

// What all sensors need to write their part of a prior file, and to read it. Whatever reads throws
// InputError.

// Ids go on counting, and times are subtracted, so both need room.
constexpr std::uint64_t kLargestId = std::uint64_t{1} << 62;
constexpr double kMostDensity = 1e6;  // Of any noise, in its unit.

v1::VariableKey KeyMessage(const Key& key);
// Writes nothing if the graph has no such variable.
void WriteVariable(const Graph& graph, const Key& key, Numbers* out);
Value ReadValue(const Key& key, const Numbers& numbers);
// Leaves `noise` as it is if the file has none.
void ReadNoise(double saved, double& noise);

v1::SavedFrame& SavedFrameOf(FrameId frame, v1::PriorFile& file);

v1::InertialInterval IntervalMessage(const Preintegration& interval);
// It must lead from `begin` to the frame.
std::shared_ptr<const Preintegration> ReadInterval(const v1::InertialInterval& saved,
                                                   Nanoseconds begin, const v1::SavedFrame& frame,
                                                   ImuModel model);

}  // namespace otolith::estimator
