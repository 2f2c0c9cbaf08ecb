#pragma once

#include <set>

#include "services/mapper/map/revisit.h"
#include "services/mapper/recognition/view.h"

namespace otolith::mapper {

// A view, found in one place of the map.
struct Recognition {
  Edge edge;  // From the keyframe at the middle of that place.
  std::vector<Revisit> revisits;
  double distance_m = 0;  // Of the scene.
  // Whether the matches lie on more than one plane. One alone may be a pattern that repeats
  // elsewhere.
  bool deep = false;
};

// The points of one keyframe and of those just before and after it, which are rigid enough
// together.
class Place {
 public:
  // Of the keyframes with ids below `end`. The map must outlive the place.
  Place(KeyframeId middle, KeyframeId end, const Map& map);

  // Each looks for the points in a view. The first looks close to where a body at this pose, in the
  // place's stretch, would see them, and the second as far from there as a long way's drift may put
  // them. The third goes by their descriptors alone.
  std::optional<Recognition> MatchNear(const View& view, const Pose& map_from_body) const;
  std::optional<Recognition> MatchAround(const View& view, const Pose& map_from_body) const;
  std::optional<Recognition> MatchAnywhere(const View& view) const;

  std::vector<Eigen::Vector3d> PointsFrom(
      const Pose& map_from_body) const;  // In that body's frame.

 private:
  struct Known {
    KeyframeId host = 0;
    size_t index = 0;
    const MapPoint* point = nullptr;
    Eigen::Vector3d position;  // In the map.
    Eigen::Vector3d ray;       // From its keyframe, in the map.
  };

  struct Matches;

  void Add(KeyframeId host, std::set<LandmarkId>& taken);
  Matches Project(const View& view, const Pose& map_from_body, double radius_rad) const;
  std::optional<Recognition> Verify(const View& view, const Matches& matches) const;

  KeyframeId middle_;
  const Map& map_;
  std::vector<Known> known_;  // Each landmark once.
};

}  // namespace otolith::mapper
