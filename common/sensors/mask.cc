#include "common/sensors/mask.h"

#include <fmt/core.h>

#include <numeric>

#include "common/runtime/errors.h"

namespace otolith {

std::vector<std::uint32_t> RunsOf(const SharedBytes& mask) {
  std::vector<std::uint32_t> runs(mask.view.empty() ? 0 : 1);
  for (const std::uint8_t pixel : mask.view) {
    const bool in_visible_run = runs.size() % 2 == 0;
    if ((pixel != 0) != in_visible_run) runs.push_back(0);
    ++runs.back();
  }
  return runs;
}

SharedBytes MaskOf(std::span<const std::uint32_t> runs, int width, int height) {
  const std::int64_t pixels = std::accumulate(runs.begin(), runs.end(), std::int64_t{0});
  if (pixels != std::int64_t{width} * height) {
    throw InputError(fmt::format("the mask's runs have {} pixels, but the image is {}x{}", pixels,
                                 width, height));
  }
  std::vector<std::uint8_t> mask;
  mask.reserve(pixels);
  for (size_t i = 0; i < runs.size(); ++i) mask.insert(mask.end(), runs[i], i % 2 == 0 ? 0 : 255);
  return Share(std::move(mask));
}

}  // namespace otolith
