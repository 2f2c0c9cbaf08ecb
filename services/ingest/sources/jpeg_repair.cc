#include "services/ingest/sources/jpeg_repair.h"

#include <cstdint>

namespace otolith::ingest {
namespace {

constexpr std::string_view kStartOfScan = "\xFF\xDA";
constexpr std::string_view kEndOfImage = "\xFF\xD9";

// Calls `visit` with each segment before the first scan. Returns where that begins, or npos.
template <typename Visit>
size_t VisitSegments(std::string_view jpeg, const Visit& visit) {
  const auto byte = [&](size_t place) { return static_cast<std::uint8_t>(jpeg[place]); };
  for (size_t place = 2; place + 4 <= jpeg.size();) {
    if (byte(place) != 0xFF || byte(place + 1) < 0xC0 || byte(place + 1) == 0xFF) {
      ++place;
      continue;
    }
    if (jpeg.substr(place).starts_with(kStartOfScan)) return place;
    const bool bare = byte(place + 1) >= 0xD0 && byte(place + 1) <= 0xD9;  // It has no length.
    const size_t size = 2 + (bare ? 0 : 256 * byte(place + 2) + byte(place + 3));
    visit(jpeg.substr(place, size));
    place += size;
  }
  return std::string_view::npos;
}

}  // namespace

std::optional<std::string> WithoutStrayBytes(std::string_view jpeg) {
  std::string header(jpeg.substr(0, 2));
  const size_t scan = VisitSegments(jpeg, [&](std::string_view segment) { header += segment; });
  if (scan == std::string_view::npos || scan == header.size()) return std::nullopt;
  return header.append(jpeg.substr(scan));
}

bool IsHarmlessJpegWarning(std::string_view warning, std::string_view jpeg) {
  // Only the first warning is told, so it may hide that the file was cut off.
  const size_t scan = VisitSegments(jpeg, [](std::string_view /*segment*/) {});
  return warning.find("extraneous bytes before marker") != std::string_view::npos &&
         jpeg.find(kEndOfImage, scan) != std::string_view::npos;
}

}  // namespace otolith::ingest
