#pragma once

#include <optional>
#include <span>

#include "services/estimator/initialization/start.h"

namespace otolith::estimator {

// The frame that makes the best two views together with the first.
struct Partner {
  size_t index = 0;     // 0 if none shares enough tracks.
  double parallax = 0;  // In radians, as Parallax gives it.
};
Partner ChoosePartner(std::span<const FrameData> frames, const Rig& rig, int camera);

// Locates the frames and their landmarks with one camera alone: the essential matrix of the
// first and its partner, triangulation, PnP and bundle adjustment.
//
// The window's poses have the body's attitude and the camera's position, in a unit that puts the
// landmarks at a usual distance. Gives nothing if the tracks do not fit a rigid scene.
std::optional<Window> StructureFromMotion(std::span<const FrameData> frames, size_t partner,
                                          int camera, const Start& start);

}  // namespace otolith::estimator
