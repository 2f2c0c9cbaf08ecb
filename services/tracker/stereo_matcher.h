#pragma once

#include <optional>

#include "common/config/tracker_settings.h"
#include "common/sensors/rig.h"
#include "services/tracker/patch.h"

namespace otolith::tracker {

// How well the pose of one camera relative to the other is known.
enum class Extrinsics { kCalibrated, kRough };

// Finds points of one camera's image in the other's. The cameras need not be rectified.
class StereoMatcher {
 public:
  // How a point's place in the second image differs from that in the first. It changes slowly, so
  // one frame's is the guess for the next.
  struct Disparity {
    Eigen::Vector2f shift;
    Eigen::Matrix2f shape;
  };

  struct Images {
    const Pyramid& first;
    const Pyramid& second;
  };

  // With rough extrinsics it searches a band of several degrees, and checks no geometry.
  StereoMatcher(const Camera& first, const Camera& second, Extrinsics extrinsics,
                const TrackerSettings& settings);

  // `patch` lies at `in_first`. Without a guess, the epipolar curve is searched.
  std::optional<Disparity> Find(const Images& images, const AffinePatch& patch,
                                const Warp& in_first, const std::optional<Disparity>& guess) const;

 private:
  std::optional<Disparity> Search(const Images& images, const Eigen::Vector2f& point) const;
  bool FitsGeometry(const Eigen::Vector2f& in_first, const Eigen::Vector2f& in_second) const;

  Camera first_;
  Camera second_;
  Pose second_from_first_;
  bool rough_;
  TrackerSettings settings_;
};

}  // namespace otolith::tracker
