#pragma once

#include <functional>

#include "services/estimator/window/window.h"

// The life of a window's landmarks.
namespace otolith::estimator {

// Enters the tracks as the newest frame's observations. A new track begins a new landmark.
void AttachObservations(const TrackedFrame& frame, Window& window);

// Joins each track of the newest frame, as another tracker may have numbered it, to the landmark
// that was observed at the very same pixel.
void RecognizeTracks(const TrackedFrame& frame, Window& window);

// Gives a variable to each landmark that is seen from far enough apart to tell its distance, and
// takes it from each that no longer is.
void TriangulateLandmarks(Window& window);

// Removes the observations that miss their landmark by more than `limit_px`. If the newest frame's
// is among them, its track begins a new landmark in the next frame.
void RejectOutliers(double limit_px, Window& window);

// Removes the chosen observations, and the landmarks that have none left.
void RemoveObservations(const std::function<bool(LandmarkId, const Observation&)>& chosen,
                        Window& window);

// Expresses a triangulated landmark in the frame of its oldest observation.
void Rehost(LandmarkId id, Window& window);

}  // namespace otolith::estimator
