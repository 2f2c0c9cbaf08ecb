#include "services/ingest/sources/raw_pixels.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "common/files/text.h"
#include "common/runtime/errors.h"

namespace otolith::ingest {
namespace {

struct Encoding {
  enum Kind { kGrey, kColour, kBayer, kPlanar };

  std::string_view names;  // In lower case, with a space on both sides of each.
  Kind kind;
  int bits;       // Of a value.
  int values;     // In a pixel. For kPlanar, in two pixels over all planes.
  int first = 0;  // Which of them is its grey or red one.
};

const Encoding& EncodingOf(const RawPixels& raw) {
  using enum Encoding::Kind;
  // ROS's names, OpenCV's types in OpenCV's order of colours, and librealsense's formats.
  static constexpr auto kEncodings = std::to_array<Encoding>(
      {{" mono8 8uc1 y8 ", kGrey, 8, 1},
       {" mono16 16uc1 y16 ", kGrey, 16, 1},
       {" rgb8 ", kColour, 8, 3},
       {" bgr8 8uc3 ", kColour, 8, 3, 2},
       {" rgba8 ", kColour, 8, 4},
       {" bgra8 8uc4 ", kColour, 8, 4, 2},
       {" rgb16 ", kColour, 16, 3},
       {" bgr16 16uc3 ", kColour, 16, 3, 2},
       {" rgba16 ", kColour, 16, 4},
       {" bgra16 16uc4 ", kColour, 16, 4, 2},
       {" yuv422 uyvy ", kGrey, 8, 2, 1},
       {" yuv422_yuy2 yuyv yuy2 ", kGrey, 8, 2},
       {" nv12 nv21 i420 yv12 yuv420 ", kPlanar, 8, 3},
       {" nv16 ", kPlanar, 8, 4},
       {" nv24 ", kPlanar, 8, 6},
       {" bayer_rggb8 bayer_bggr8 bayer_gbrg8 bayer_grbg8 ", kBayer, 8, 1},
       {" bayer_rggb16 bayer_bggr16 bayer_gbrg16 bayer_grbg16 ", kBayer, 16, 1}});
  const std::string name = ' ' + Lowercase(raw.encoding) + ' ';
  for (const Encoding& encoding : kEncodings) {
    if (std::ranges::count(name, ' ') == 2 && encoding.names.find(name) != std::string_view::npos)
      return encoding;
  }
  throw InputError(
      fmt::format("the encoding '{:.40}' is not supported; use mono, rgb, bgr, rgba, bgra or "
                  "Bayer in 8 or 16 bits, yuv422, yuyv or nv12",
                  raw.encoding));
}

// From one row to the next. A planar image begins with its grey plane, and the rest is colour.
std::int64_t StrideOf(const RawPixels& raw, const Encoding& encoding) {
  const std::int64_t size = std::ssize(raw.bytes);
  const bool planar = encoding.kind == Encoding::kPlanar;
  const std::int64_t least = planar ? raw.width : raw.width * encoding.values * encoding.bits / 8;
  std::int64_t step = raw.step == 0 ? least : raw.step;
  // Some drivers give all planes' bytes over the height as the step.
  if (planar && size == step * raw.height) step = 2 * step / encoding.values;
  const std::int64_t plane = step * raw.height;
  // A plane of colour has its size rounded up, if the image's is odd.
  const std::int64_t spare = 2 * size - plane * encoding.values;
  const bool fits = planar ? spare >= 0 && spare <= 2 * (step + raw.height + 1) : size == plane;
  if (step >= least && fits) return step;
  throw InputError(fmt::format("{} bytes in rows of {} are not a {}x{} image in {}", size,
                               raw.step == 0 ? least : raw.step, raw.width, raw.height,
                               raw.encoding));
}

// `read` gives a grey value from the address of a pixel's bytes.
template <typename Grey, typename Read>
std::vector<Grey> MapPixels(const RawPixels& raw, const Encoding& encoding, const Read& read) {
  const std::int64_t bytes =
      encoding.kind == Encoding::kPlanar ? 1 : encoding.values * sizeof(Grey);
  const std::int64_t step = StrideOf(raw, encoding);
  std::vector<Grey> grey(raw.width * raw.height);
  for (std::int64_t y = 0; y < raw.height; ++y) {
    const auto* row = reinterpret_cast<const std::uint8_t*>(raw.bytes.data()) + y * step;
    Grey* out = &grey[y * raw.width];
    for (std::int64_t x = 0; x < raw.width; ++x) out[x] = read(row + x * bytes);
  }
  return grey;
}

// Wherever it lies on the mosaic, a 1-2-1 filter weighs red, green and blue as 1, 2 and 1.
template <typename Grey>
std::vector<Grey> Demosaic(const std::vector<Grey>& mosaic, std::int64_t width) {
  const std::int64_t height = std::ssize(mosaic) / width;
  const auto before = [](std::int64_t i) { return i == 0 ? 1 : i - 1; };
  const auto after = [](std::int64_t i, std::int64_t size) {
    return i + 1 == size ? i - 1 : i + 1;
  };
  std::vector<Grey> grey(mosaic.size());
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

// `value` gives the value with an index in the pixel at an address.
template <typename Grey, typename Value>
std::vector<Grey> GreyFrom(const RawPixels& raw, const Value& value) {
  const Encoding& encoding = EncodingOf(raw);
  if (encoding.bits != 8 * sizeof(Grey))
    throw InputError(fmt::format("{} has not {} bits", raw.encoding, 8 * sizeof(Grey)));
  const int first = encoding.first;
  if (encoding.kind == Encoding::kColour) {
    return MapPixels<Grey>(raw, encoding, [=](const std::uint8_t* pixel) {
      return LumaOf(value(pixel, first), value(pixel, 1), value(pixel, 2 - first));
    });
  }
  auto grey = MapPixels<Grey>(raw, encoding,
                              [=](const std::uint8_t* pixel) { return value(pixel, first); });
  if (encoding.kind == Encoding::kBayer) return Demosaic(grey, raw.width);
  return grey;
}

}  // namespace

bool IsDeep(const RawPixels& raw) { return EncodingOf(raw).bits == 16; }

std::vector<std::uint8_t> GreyOf(const RawPixels& raw) {
  return GreyFrom<std::uint8_t>(raw, [](const std::uint8_t* pixel, int i) { return pixel[i]; });
}

std::vector<std::uint16_t> DeepGreyOf(const RawPixels& raw) {
  const int high = raw.big_endian ? 0 : 1;
  return GreyFrom<std::uint16_t>(raw, [high](const std::uint8_t* pixel, int i) {
    return pixel[2 * i + high] << 8 | pixel[2 * i + 1 - high];
  });
}

}  // namespace otolith::ingest
