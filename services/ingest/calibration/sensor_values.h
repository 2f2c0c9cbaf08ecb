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

// All of a camera but its mounting and mask.
Camera MakeOptics(const LensDescription& lens, double width, double height,
                  const std::string& place);

void CheckBaseline(const std::vector<Camera>& cameras, const std::string& place);

}  // namespace otolith::ingest
