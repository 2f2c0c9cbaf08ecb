#include <fmt/core.h>

#include "services/ingest/calibration/formats.h"
#include "services/ingest/calibration/keys.h"
#include "services/ingest/calibration/masks.h"

namespace otolith::ingest {
namespace {

void KeepFirstCameras(const YamlValue& count, GivenCalibration& given) {
  const double most = count.Number();
  if (most < 1 || most != std::floor(most)) count.Fail("must be a whole number from 1 up");
  const size_t dropped =
      std::erase_if(given.cameras, [&](const auto& entry) { return entry.first >= most; });
  if (given.cameras.empty()) count.Fail("this leaves none of the camchain's cameras");
  if (dropped == 0) return;
  given.remarks.push_back(
      fmt::format("{}: max_cameras is {}, so the cameras from cam{} on are left out", count.Place(),
                  most, most));
}

}  // namespace

void ReadOpenVins(const YamlValue& file, GivenCalibration& given) {
  NoteMisspeltKeys(file,
                   "relative_config_imucam relative_config_imu max_cameras use_mask mask0 mask1 "
                   "mask2 mask3 mask4 mask5 mask6 mask7",
                   given);
  ReadKalibr(file["relative_config_imucam"].LoadNamed(), given);
  ReadKalibr(file["relative_config_imu"].LoadNamed(), given);
  if (file.Has("max_cameras")) KeepFirstCameras(file["max_cameras"], given);
  if (!file.Has("use_mask") || !file["use_mask"].Flag()) return;
  for (auto& [number, camera] : given.cameras)
    camera.mask = ReadMask(file[fmt::format("mask{}", number)], camera, Hidden::kLight);
}

}  // namespace otolith::ingest
