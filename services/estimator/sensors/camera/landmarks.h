#pragma once

#include <functional>
#include <set>

#include "services/estimator/window/window.h"

// The life of a window's landmarks.
namespace otolith::estimator {

constexpr double kUsualInverseDistance = 0.25;  // 1/m, for when nothing better is known.

// Enters the tracks as the newest frame's observations. A new track begins a new landmark.
void AttachObservations(const TrackedFrame& frame, Window& window);

// Joins each track of the newest frame, as another tracker may have numbered it, to the landmark
// that was observed at the very same pixel.
void RecognizeTracks(const TrackedFrame& frame, Window& window);

// Gives a variable to each landmark that is seen from far enough apart to tell its distance. The
// others lose theirs or, with `assume` and few such in view, get one at an assumed distance.
void TriangulateLandmarks(Window& window, bool assume = false);

// How many landmarks both cameras of the newest frame see.
int StereoPairs(const Window& window);

// How many landmarks with a variable the newest frame sees that `frames` frames in all have seen.
int LandmarksSeenBy(int frames, const Window& window);

// The same, for those that were first seen at least this long ago.
int LandmarksSeenFor(Nanoseconds duration, const Window& window);

// Removes the chosen observations of these landmarks, and those of them that have none left.
void RemoveObservations(const std::set<LandmarkId>& landmarks,
                        const std::function<bool(LandmarkId, const Observation&)>& chosen,
                        Window& window);

// The same for all that one frame saw. It must not be the newest.
void RemoveViewsFrom(FrameId frame, Window& window);

// Expresses a triangulated landmark in the frame of its oldest observation.
void Rehost(LandmarkId id, Window& window);

}  // namespace otolith::estimator
