#pragma once

#include <span>

#include "common/config/settings.h"
#include "tools/check/report.h"

namespace otolith::check {

// For a rig of two cameras: looks for the first one's corners in the second's images where the
// calibration says, and if they are not there, where the common mistakes would put them. Each frame
// has both images.
void CheckStereo(const Rig& rig, const Settings& settings, std::span<const ImageFrame> frames,
                 Report& report);

}  // namespace otolith::check
