#pragma once

#include <array>
#include <functional>
#include <map>
#include <memory>

#include "common/mapping/keyframes.h"

namespace otolith::mapper {

using KeyframeId = std::uint64_t;
using LandmarkId = std::uint64_t;
using Descriptor = std::array<std::uint8_t, 32>;

// Keyframes that edges join share a frame, and are a stretch. This one is the map itself.
constexpr std::uint32_t kMainStretch = 0;

// A landmark as one keyframe saw it. It lies in that keyframe's body frame, and so moves with it.
struct MapPoint {
  Eigen::Vector3f position;
  float sigma_m = 0;  // Of its distance.
  LandmarkId landmark = 0;
  Descriptor descriptor{};
};

using MapPoints = std::vector<MapPoint>;

// A measurement of a keyframe's pose relative to an older one.
struct Edge {
  KeyframeId from = 0;
  UncertainPose from_from_body;
  bool loop = false;  // Otherwise the odometry has measured it.
};

struct Keyframe {
  Nanoseconds time = 0;
  std::uint32_t stretch = kMainStretch;
  Pose map_from_body;
  std::vector<Edge> edges;
  std::optional<Tilt> tilt;
  std::optional<UncertainPose> enu_from_body;
  // Never null. They are replaced and never changed, so the pointer tells whether they are new.
  std::shared_ptr<const MapPoints> points = std::make_shared<const MapPoints>();
};

struct Map {
  std::map<KeyframeId, Keyframe> keyframes;  // Ids grow with time, also from run to run.
  KeyframeId next_keyframe = 0;
  LandmarkId next_landmark = 0;
  std::optional<Geodetic> enu_origin;
  std::optional<Pose> map_from_enu;
};

// Where a body was, relative to a keyframe.
struct Attachment {
  KeyframeId keyframe = 0;
  UncertainPose keyframe_from_body;

  Pose MapFromBody(const Map& map) const {
    return map.keyframes.at(keyframe).map_from_body * keyframe_from_body.pose;
  }
};

// Two unit rows that are across a unit direction, and across each other.
inline Matrix23d AcrossRay(const Eigen::Vector3d& direction) {
  const Eigen::Vector3d first = direction.unitOrthogonal();
  return (Matrix23d() << first.transpose(), direction.cross(first).transpose()).finished();
}

bool HasPointsInMain(const Map& map);

// The number for a new stretch. It takes the place of a main one that has no points, or only a
// false start of this run, since it might never meet that.
std::uint32_t BeginStretch(KeyframeId first_of_run, Map& map);

// Moves the later of two stretches into the frame of the earlier.
void MergeStretches(std::uint32_t a, std::uint32_t b, const Pose& a_from_b, Map& map);

// Those that have points, but for the main one.
int CountStretchesApart(const Map& map);

// Visits each landmark once, with its position in the frame of its stretch.
void ForEachLandmark(const Map& map,
                     const std::function<void(const Eigen::Vector3d&, const Keyframe&)>& visit);

// The median distance of some points from their keyframe. There must be one.
double TypicalDistance(const MapPoints& points);

}  // namespace otolith::mapper
