#include "services/ingest/sources/raw_pixels.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "common/runtime/errors.h"

namespace otolith::ingest {
namespace {

struct Encoding {
  enum Kind { kGrey, kDeep, kColour, kBayer };

  std::string_view name;
  Kind kind;
  int bytes;  // Of a pixel.
  int first;  // Where its grey or red value is.
};

const Encoding& EncodingOf(const RawPixels& raw) {
  using enum Encoding::Kind;
  static constexpr auto kEncodings = std::to_array<Encoding>({{"mono8", kGrey, 1, 0},
                                                              {"8UC1", kGrey, 1, 0},
                                                              {"mono16", kDeep, 2, 0},
                                                              {"16UC1", kDeep, 2, 0},
                                                              {"rgb8", kColour, 3, 0},
                                                              {"bgr8", kColour, 3, 2},
                                                              {"8UC3", kColour, 3, 2},
                                                              {"rgba8", kColour, 4, 0},
                                                              {"bgra8", kColour, 4, 2},
                                                              {"yuv422", kGrey, 2, 1},
                                                              {"uyvy", kGrey, 2, 1},
                                                              {"yuv422_yuy2", kGrey, 2, 0},
                                                              {"yuyv", kGrey, 2, 0},
                                                              {"bayer_rggb8", kBayer, 1, 0},
                                                              {"bayer_bggr8", kBayer, 1, 0},
                                                              {"bayer_gbrg8", kBayer, 1, 0},
                                                              {"bayer_grbg8", kBayer, 1, 0}});
  const auto* encoding = std::ranges::find(kEncodings, raw.encoding, &Encoding::name);
  if (encoding != kEncodings.end()) return *encoding;
  throw InputError(
      fmt::format("the encoding '{:.40}' is not supported; use mono8, mono16, rgb8, bgr8, "
                  "rgba8, bgra8, yuv422, yuyv or 8-bit Bayer",
                  raw.encoding));
}

// `read` gives a grey value from the address of a pixel's bytes.
template <typename Grey, typename Read>
std::vector<Grey> MapPixels(const RawPixels& raw, const Read& read) {
  const std::int64_t bytes = EncodingOf(raw).bytes;
  const std::int64_t step = raw.step == 0 ? raw.width * bytes : raw.step;
  if (step < raw.width * bytes || std::ssize(raw.bytes) != step * raw.height) {
    throw InputError(fmt::format("{} bytes in rows of {} are not a {}x{} image in {}",
                                 raw.bytes.size(), step, raw.width, raw.height, raw.encoding));
  }
  std::vector<Grey> grey(raw.width * raw.height);
  for (std::int64_t y = 0; y < raw.height; ++y) {
    const auto* row = reinterpret_cast<const std::uint8_t*>(raw.bytes.data()) + y * step;
    Grey* out = &grey[y * raw.width];
    for (std::int64_t x = 0; x < raw.width; ++x) out[x] = read(row + x * bytes);
  }
  return grey;
}

// Wherever it lies on the mosaic, a 1-2-1 filter weighs red, green and blue as 1, 2 and 1.
std::vector<std::uint8_t> Demosaic(const std::vector<std::uint8_t>& mosaic, std::int64_t width) {
  const std::int64_t height = std::ssize(mosaic) / width;
  const auto before = [](std::int64_t i) { return i == 0 ? 1 : i - 1; };
  const auto after = [](std::int64_t i, std::int64_t size) {
    return i + 1 == size ? i - 1 : i + 1;
  };
  std::vector<std::uint8_t> grey(mosaic.size());
  for (std::int64_t y = 0; y < height; ++y) {
    const auto column = [&](std::int64_t x) {
      return mosaic[before(y) * width + x] + 2 * mosaic[y * width + x] +
             mosaic[after(y, height) * width + x];
    };
    for (std::int64_t x = 0; x < width; ++x)
      grey[y * width + x] = (column(before(x)) + 2 * column(x) + column(after(x, width)) + 8) / 16;
  }
  return grey;
}

}  // namespace

bool IsDeep(const RawPixels& raw) { return EncodingOf(raw).kind == Encoding::kDeep; }

std::vector<std::uint8_t> GreyOf(const RawPixels& raw) {
  const Encoding::Kind kind = EncodingOf(raw).kind;
  const int first = EncodingOf(raw).first;
  if (kind == Encoding::kColour) {
    return MapPixels<std::uint8_t>(raw, [first](const std::uint8_t* pixel) {
      return LumaOf(pixel[first], pixel[1], pixel[2 - first]);
    });
  }
  auto grey =
      MapPixels<std::uint8_t>(raw, [first](const std::uint8_t* pixel) { return pixel[first]; });
  if (kind == Encoding::kBayer) return Demosaic(grey, raw.width);
  return grey;
}

std::vector<std::uint16_t> DeepGreyOf(const RawPixels& raw) {
  const int high = raw.big_endian ? 0 : 1;
  return MapPixels<std::uint16_t>(
      raw, [high](const std::uint8_t* pixel) { return pixel[high] << 8 | pixel[1 - high]; });
}

}  // namespace otolith::ingest
