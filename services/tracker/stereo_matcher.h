#pragma once

#include <optional>

#include "common/config/tracker_settings.h"
#include "common/sensors/rig.h"
#include "services/tracker/patch.h"

namespace otolith::tracker {

// Finds points of the left image in the right one. The cameras need not be rectified.
class StereoMatcher {
 public:
  // How a point's place in the right image differs from that in the left. It changes slowly, so
  // one frame's is the guess for the next.
  struct Disparity {
    Eigen::Vector2f shift;
    Eigen::Matrix2f shape;
  };

  struct Images {
    const Pyramid& left;
    const Pyramid& right;
  };

  StereoMatcher(const Rig& rig, const TrackerSettings& settings);

  // `patch` lies at `in_left`. Without a guess, the epipolar curve is searched.
  std::optional<Disparity> Find(const Images& images, const AffinePatch& patch, const Warp& in_left,
                                const std::optional<Disparity>& guess) const;

 private:
  std::optional<Disparity> Search(const Images& images, const Eigen::Vector2f& left) const;
  bool FitsGeometry(const Eigen::Vector2f& left, const Eigen::Vector2f& right) const;

  Camera left_;
  Camera right_;
  Pose right_from_left_;
  TrackerSettings settings_;
};

}  // namespace otolith::tracker
