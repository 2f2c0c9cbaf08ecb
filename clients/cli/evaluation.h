#pragma once

#include <optional>
#include <span>

#include "common/files/trajectory.h"
#include "otolith/v1/status.pb.h"

namespace otolith::cli {

// The true position at `time`, interpolated, if the truth covers it.
std::optional<Eigen::Vector3d> PositionAt(std::span<const StampedPose> truth, Nanoseconds time);

// The rigid truth_from_estimate that fits the positions best. Gives nothing unless the truth covers
// at least three of them.
std::optional<Eigen::Isometry3d> Align(std::span<const StampedPose> estimate,
                                       std::span<const StampedPose> truth);

// Compares each estimated position with the truth interpolated at its time, after a rigid
// alignment. Gives nothing unless the truth covers at least three of them.
std::optional<v1::TrajectoryError> Evaluate(std::span<const StampedPose> estimate,
                                            std::span<const StampedPose> truth);

}  // namespace otolith::cli
