#include "services/ingest/calibration/masks.h"

#include <algorithm>
#include <cmath>

#include "common/files/text.h"
#include "common/sensors/mask.h"
#include "services/ingest/sources/image_file.h"

namespace otolith::ingest {
namespace {

std::vector<std::uint32_t> ReadRuns(const YamlValue& list) {
  std::vector<std::uint32_t> runs;
  for (const YamlValue& item : list.Items()) {
    const std::optional<std::uint32_t> run = Parse<std::uint32_t>(item.Text());
    if (!run) item.Fail("a run of pixels must be a whole number from 0 up");
    runs.push_back(*run);
  }
  return runs;
}

}  // namespace

SharedBytes ReadMaskImage(const std::filesystem::path& file, const Camera& camera, Hidden hidden) {
  const Image image = ImageDecoder(camera.width, camera.height).Read(file);
  // A JPEG's black is not quite 0 near an edge.
  const bool lossy = Lowercase(file.extension().string()).starts_with(".jp");
  const int darkest_light = hidden == Hidden::kBlack && !lossy ? 1 : 128;
  std::vector<std::uint8_t> mask(image.pixels.view.size());
  std::ranges::transform(image.pixels.view, mask.begin(), [&](std::uint8_t grey) {
    return (grey >= darkest_light) == (hidden == Hidden::kLight) ? 0 : 255;
  });
  return Share(std::move(mask));
}

SharedBytes ReadMask(const YamlValue& value, const Camera& camera, Hidden hidden) {
  const std::vector<std::uint32_t> runs =
      value.IsList() ? ReadRuns(value) : std::vector<std::uint32_t>{};
  const std::filesystem::path file = value.IsList() ? "" : value.NamedFile();
  SharedBytes mask;
  try {
    mask = value.IsList() ? MaskOf(runs, camera.width, camera.height)
                          : ReadMaskImage(file, camera, hidden);
  } catch (const InputError& error) {
    value.Fail(error.what());
  }
  if (std::ranges::none_of(mask.view, std::identity())) {
    value.Fail(std::string("this mask hides the whole image; it must be ") +
               (hidden == Hidden::kLight ? "black" : "white") + " where features may be");
  }
  return mask;
}

SharedBytes CircleMask(const Camera& camera) {
  const double radius = std::max(camera.width, camera.height) / 2.0;
  std::vector<std::uint8_t> mask;
  mask.reserve(static_cast<size_t>(camera.width) * camera.height);
  for (int y = 0; y < camera.height; ++y) {
    for (int x = 0; x < camera.width; ++x) {
      const Eigen::Vector2d offset(x + 0.5 - camera.width / 2.0, y + 0.5 - camera.height / 2.0);
      mask.push_back(offset.squaredNorm() <= radius * radius ? 255 : 0);
    }
  }
  return Share(std::move(mask));
}

}  // namespace otolith::ingest
