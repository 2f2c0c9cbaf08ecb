#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace otolith::ingest {

// An image as a camera's driver has it. RawImage in input.proto describes the fields.
struct RawPixels {
  std::int64_t width = 0;
  std::int64_t height = 0;
  std::string_view encoding;
  std::int64_t step = 0;
  bool big_endian = false;
  std::string_view bytes;
};

// JPEG's weights, in 256ths.
constexpr int LumaOf(int red, int green, int blue) {
  return (77 * red + 150 * green + 29 * blue + 128) >> 8;
}

// These need a size of at least 2 x 2. They throw InputError for an unknown encoding, or bytes that
// do not fit the size.
bool IsDeep(const RawPixels& raw);  // Whether it has 16 bits.
std::vector<std::uint8_t> GreyOf(const RawPixels& raw);
std::vector<std::uint16_t> DeepGreyOf(const RawPixels& raw);

}  // namespace otolith::ingest
