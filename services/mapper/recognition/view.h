#pragma once

#include "common/sensors/image.h"
#include "services/mapper/map/map.h"

namespace otolith::mapper {

// Every image is scaled to this many pixels a radian before its corners are found and described, so
// that a descriptor means the same with any camera. Stored maps depend on it.
constexpr double kViewFocalPx = 250;

// The corners of one camera's image.
struct CameraView {
  int camera = 0;
  std::vector<Eigen::Vector2f> pixels;  // In the original image.
  Eigen::Matrix3Xf directions;          // Of their rays, in the body frame.
  std::vector<Descriptor> descriptors;
};

// What a keyframe's images show.
struct View {
  FrameExposure exposure;
  std::vector<CameraView> cameras;
};

// Finds Shi-Tomasi corners, and gives each an ORB descriptor that is turned by `up`, in the body
// frame. `masked` has the cameras' masks.
View Describe(const ImageFrame& images, const FrameExposure& exposure, const Eigen::Vector3d& up,
              std::span<const Camera> masked);

// A keyframe's points: for each landmark, the corner that lies on it, if there is one.
MapPoints PointsOf(const View& view, std::span<const KeyframeLandmark> landmarks,
                   const FrameExposure& exposure);

// The number of bits that differ.
int Distance(const Descriptor& a, const Descriptor& b);

}  // namespace otolith::mapper
