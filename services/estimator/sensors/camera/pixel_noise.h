#pragma once

#include "services/estimator/sensors/camera/visual_map.h"

// Measures the standard deviation of a tracked pixel from the reprojection errors.
namespace otolith::estimator {

// That of a typical track, after a solve that left this median error.
double UpdatedSigmaPx(double sigma_px, double median_error_px);

// That of one triangulated landmark's track. A corner on an edge, in the dark or where one object
// hides another is off for as long as it is tracked, so its errors so far tell its weight.
double TrackSigmaPx(LandmarkId id, const Landmark& landmark, double typical_px,
                    const CameraPoses& poses, const Graph& graph);

}  // namespace otolith::estimator
