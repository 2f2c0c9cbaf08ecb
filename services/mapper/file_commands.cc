#include "services/mapper/file_commands.h"

#include <fmt/core.h>

#include "common/files/write_file.h"
#include "common/runtime/errors.h"
#include "common/runtime/program.h"
#include "common/wire/json.h"
#include "services/mapper/messages.h"
#include "services/mapper/storage/map_file.h"
#include "services/mapper/storage/point_cloud.h"

namespace otolith::mapper {

void ShowMap(const std::string& file, bool json) {
  const Map map = ReadMap(file);
  v1::Map message;
  v1::MapStatus& status = *message.mutable_status();
  status.set_file(ValidUtf8(file));
  SummarizeMap(map, status);
  if (json) {
    AddKeyframes(map, map.next_keyframe, message);
    return fmt::print("{}", ToJson(message, JsonLayout::kIndented));
  }
  Eigen::AlignedBox3d extent;
  for (const auto& [id, keyframe] : map.keyframes) {
    if (keyframe.stretch == kMainStretch) extent.extend(keyframe.map_from_body.position);
  }
  fmt::print("map        {}\nkeyframes  {}\nlandmarks  {}\n", file, status.keyframes(),
             status.landmarks());
  if (!extent.isEmpty()) {
    const Eigen::Vector3d sides = extent.sizes();
    fmt::print("extent     {:.1f} x {:.1f} x {:.1f} m, of the keyframes\n", sides.x(), sides.y(),
               sides.z());
  }
  if (status.stretches_apart() > 0)
    fmt::print("apart      {} of its stretches, which have not met the rest\n",
               status.stretches_apart());
  if (status.has_georeference()) {
    const Geodetic origin =
        FromEnu(map.enu_origin.value(), Inverse(map.map_from_enu.value()).position);
    fmt::print("origin at  latitude {:.7f}, longitude {:.7f}, height {:.2f} m\n",
               origin.latitude_deg, origin.longitude_deg, origin.height_m);
  }
}

void ExportMap(const std::string& file, const std::string& ply) {
  if (ply.empty()) throw InputError("--ply must name the file to write");
  if (std::error_code error; std::filesystem::equivalent(file, ply, error))
    throw InputError(ply + ": this is the map itself");
  const Map map = ReadMap(file);
  WriteFileAtomically(ply, PointCloudOf(map));
  if (const int apart = CountStretchesApart(map); apart > 0)
    LogWarning(fmt::format("left out {} of its stretches, which have not met the rest", apart));
  fmt::print("Wrote the landmarks to {}.\n", ply);
}

}  // namespace otolith::mapper
