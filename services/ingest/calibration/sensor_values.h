#pragma once

#include <string>
#include <vector>

#include "common/camera/lens_description.h"
#include "common/sensors/rig.h"

// Makes sensors of the numbers in any format. Each throws an InputError that begins with `place`
// for numbers that no sensor could have.
namespace otolith::ingest {

Pose MakeRigid(const Eigen::Matrix3d& rotation, const Eigen::Vector3d& position,
               const std::string& place);

bool IsImageSide(double pixels);

// All of a camera but its extrinsics and mask.
Camera MakeOptics(const LensDescription& lens, double width, double height,
                  const std::string& place);

// Cameras that share a view need a sound baseline, and without an IMU they must share one.
void CheckArrangement(const std::vector<Camera>& cameras, bool has_imu, const std::string& place);

}  // namespace otolith::ingest
