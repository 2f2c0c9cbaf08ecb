#pragma once

#include <string>
#include <vector>

#include "common/camera/lens.h"

namespace otolith {

// A lens in Kalibr's terms, which EuRoC's sensor.yaml shares.
struct LensDescription {
  std::string camera_model;        // pinhole, omni, eucm or ds
  std::vector<double> intrinsics;  // The model's own parameters, then fx, fy, cx, cy.
  std::string distortion_model;    // radtan, rational, equidistant, fov or none
  std::vector<double> distortion;
};

LensDescription DescribeLens(const Lens& lens);

// Throws InputError.
std::shared_ptr<const Lens> MakeLens(const LensDescription& description);

}  // namespace otolith
