#include "services/mapper/storage/point_cloud.h"

#include <fmt/core.h>

#include <bit>

namespace otolith::mapper {

std::string PointCloudOf(const Map& map) {
  static_assert(std::endian::native == std::endian::little);
  std::string vertices;
  ForEachLandmark(map, [&](const Eigen::Vector3d& position, const Keyframe& keyframe) {
    const Eigen::Vector3f vertex = position.cast<float>();
    if (keyframe.stretch == kMainStretch)
      vertices.append(reinterpret_cast<const char*>(vertex.data()), sizeof(vertex));
  });
  return fmt::format(
             "ply\nformat binary_little_endian 1.0\ncomment Landmarks of an Otolith map, in "
             "metres\n"
             "element vertex {}\nproperty float x\nproperty float y\nproperty float "
             "z\nend_header\n",
             vertices.size() / sizeof(Eigen::Vector3f)) +
         vertices;
}

}  // namespace otolith::mapper
