#include "services/ingest/sources/grey_png.h"

#include <libdeflate.h>

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <string>

namespace otolith::ingest {
namespace {

std::uint32_t BigEndian(std::string_view bytes) {
  std::uint32_t number = 0;
  for (const char byte : bytes.substr(0, 4)) number = number << 8 | static_cast<std::uint8_t>(byte);
  return number;
}

// The IDAT chunks, joined. Empty if a chunk is cut short or fails its checksum.
std::string JoinImageChunks(std::string_view file) {
  constexpr size_t kSignature = 8;
  constexpr size_t kFraming = 12;  // Length, type and checksum.
  std::string joined;
  joined.reserve(file.size());
  for (file = file.substr(kSignature); file.size() >= kFraming;) {
    const size_t length = BigEndian(file);
    if (length > file.size() - kFraming) break;
    const std::string_view chunk = file.substr(4, 4 + length);
    if (libdeflate_crc32(0, chunk.data(), chunk.size()) != BigEndian(file.substr(8 + length)))
      break;
    if (chunk.starts_with("IEND")) return joined;
    if (chunk.starts_with("IDAT")) joined += chunk.substr(4);
    file.remove_prefix(kFraming + length);
  }
  return {};
}

// Of the three neighbours, the one nearest to left + above - diagonal.
int Paeth(int left, int above, int diagonal) {
  const int from_left = std::abs(above - diagonal);
  const int from_above = std::abs(left - diagonal);
  const int from_diagonal = std::abs(left + above - 2 * diagonal);
  const int other = from_above <= from_diagonal ? above : diagonal;
  return from_left <= std::min(from_above, from_diagonal) ? left : other;
}

// `row` begins with its filter's number. `out` may lie before it in the same buffer.
bool Unfilter(const std::uint8_t* row, const std::uint8_t* above, size_t width, std::uint8_t* out) {
  const auto undo = [&](const auto& predict) {
    std::uint8_t left = 0;
    std::uint8_t diagonal = 0;
    for (size_t x = 0; x < width; ++x) {
      out[x] = left = row[x + 1] + predict(left, above[x], diagonal);
      diagonal = above[x];
    }
    return true;
  };
  switch (row[0]) {
    case 0:
      return undo([](int, int, int) { return 0; });
    case 1:
      return undo([](int left, int, int) { return left; });
    case 2:
      return undo([](int, int up, int) { return up; });
    case 3:
      return undo([](int left, int up, int) { return (left + up) / 2; });
    case 4:
      return undo([](int left, int up, int diagonal) { return Paeth(left, up, diagonal); });
    default:
      return false;
  }
}

}  // namespace

std::optional<std::vector<std::uint8_t>> DecodeGreyPng(std::string_view file, size_t width,
                                                       size_t height) {
  const std::string packed = JoinImageChunks(file);
  const std::unique_ptr<libdeflate_decompressor, decltype(&libdeflate_free_decompressor)> inflater(
      libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  std::vector<std::uint8_t> pixels((width + 1) * height);
  if (!inflater ||
      libdeflate_zlib_decompress(inflater.get(), packed.data(), packed.size(), pixels.data(),
                                 pixels.size(), nullptr) != LIBDEFLATE_SUCCESS) {
    return std::nullopt;
  }
  const std::vector<std::uint8_t> black(width);
  for (size_t y = 0; y < height; ++y) {
    std::uint8_t* out = &pixels[y * width];
    if (!Unfilter(out + y, y == 0 ? black.data() : out - width, width, out)) return std::nullopt;
  }
  pixels.resize(width * height);
  return pixels;
}

}  // namespace otolith::ingest
