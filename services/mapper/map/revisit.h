#pragma once

#include "services/mapper/map/map.h"

namespace otolith::mapper {

// How far a corner may be from where the map has it, by chance.
constexpr double kCornerSigmaRad = 0.0024;

// A point of an older keyframe, found again at a corner.
struct Revisit {
  KeyframeId host = 0;
  size_t point = 0;
  CameraPixel seen;
};

// What is kept of a keyframe until a bundle adjustment has had it.
struct Observations {
  FrameExposure exposure;
  std::vector<KeyframeLandmark> landmarks;  // With the map's ids.
  std::map<KeyframeId, std::vector<Revisit>>
      revisits;  // By the keyframe that their loop comes from.
};

}  // namespace otolith::mapper
