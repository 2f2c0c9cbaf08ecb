#pragma once

#include <optional>

#include "common/config/tracker_settings.h"
#include "common/sensors/rig.h"
#include "services/tracker/epipolar_bias.h"
#include "services/tracker/patch.h"

namespace otolith::tracker {

// How well the pose of one camera relative to the other is known.
enum class Extrinsics {
  kCalibrated,
  kDoubtful,  // The matches must agree with each other, on curves that may be beside the given
              // ones.
  kRough,     // A band of several degrees is searched, and no geometry is checked.
};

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

  StereoMatcher(const Camera& first, const Camera& second, Extrinsics extrinsics,
                const TrackerSettings& settings);

  // A point to be found, whose `patch` lies at `in_first`.
  struct Wanted {
    const AffinePatch* patch;
    Warp in_first;
    std::optional<Disparity> disparity;  // The guess, and then the result.
  };

  // Without a guess, the epipolar curve is searched.
  void FindAll(const Images& images, std::span<Wanted> all);

 private:
  // How a match lies to its epipolar curve, in radians.
  struct Geometry {
    EpipolarBias::Sample beside;
    double parallax = 0;
  };

  std::optional<Disparity> Find(const Images& images, const Wanted& wanted, bool wide) const;
  std::optional<Disparity> Search(const Images& images, const Eigen::Vector2f& point,
                                  bool wide) const;
  std::optional<Geometry> GeometryOf(const Eigen::Vector2f& in_first,
                                     const std::optional<Disparity>& disparity) const;
  void Probe(const Images& images, std::span<const Wanted> all);

  Camera first_;
  Camera second_;
  Pose second_from_first_;
  Extrinsics extrinsics_;
  TrackerSettings settings_;
  double tolerance_;  // rad
  EpipolarBias bias_;
  int frames_until_probe_ = 0;
};

}  // namespace otolith::tracker
