#pragma once

#include <cstring>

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

// A keyframe's images, with what is needed to read them.
struct Pictures {
  ImageFrame images;
  FrameExposure exposure;
  Eigen::Vector3d up;              // In the body frame.
  std::span<const Camera> masked;  // The same cameras, with their masks.
};

// Nothing if the point is not in that camera's image.
std::optional<Eigen::Vector2d> PixelOf(const Eigen::Vector3d& in_body, const Camera& camera);

// Finds Shi-Tomasi corners, and gives each an ORB descriptor that is turned by gravity. With a
// `zoom` of 2, things look as they would from half the distance. If there are points `around`, in
// the body frame, only the part of each image near them is described.
View Describe(const Pictures& pictures, double zoom = 1,
              std::span<const Eigen::Vector3d> around = {});

// A keyframe's points: for each landmark, the corner that lies on it, if there is one.
MapPoints PointsOf(const View& view, std::span<const KeyframeLandmark> landmarks,
                   const FrameExposure& exposure);

// The number of bits that differ. OpenCV's call for this takes several times as long as the
// counting, and so does std::popcount on a processor of which nothing is assumed.
inline int Distance(const Descriptor& a, const Descriptor& b) {
  constexpr std::uint64_t kEachByte = 0x0101010101010101;
  std::uint64_t bytes = 0;  // A count in each.
  for (size_t i = 0; i < sizeof(Descriptor); i += sizeof(bytes)) {
    std::uint64_t bits = 0;
    std::uint64_t other = 0;
    std::memcpy(&bits, &a[i], sizeof(bits));
    std::memcpy(&other, &b[i], sizeof(other));
    bits ^= other;
    bits -= bits >> 1 & 0x55 * kEachByte;
    bits = (bits & 0x33 * kEachByte) + (bits >> 2 & 0x33 * kEachByte);
    bytes += (bits + (bits >> 4)) & 0x0F * kEachByte;
  }
  constexpr std::uint64_t kEachPair = 0x0001000100010001;
  return static_cast<int>(((bytes + (bytes >> 8)) & 0xFF * kEachPair) * kEachPair >> 48);
}

}  // namespace otolith::mapper
