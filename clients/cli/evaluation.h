#pragma once

#include <optional>
#include <span>

#include "common/files/trajectory.h"
#include "otolith/v1/status.pb.h"

namespace otolith::cli {

// Compares each estimated position with the truth interpolated at its time, after a rigid
// alignment. Gives nothing unless the truth covers at least three of them.
std::optional<v1::TrajectoryError> Evaluate(std::span<const StampedPose> estimate,
                                            std::span<const StampedPose> truth);

}  // namespace otolith::cli
