#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <utility>

#include "common/sensors/image.h"
#include "services/ingest/sources/raw_pixels.h"

namespace otolith::ingest {

// Decodes one camera's PNG or JPEG files, whatever their names, or raw pixels, to 8-bit grey.
//
// Few cameras fill 16 bits. So those images are scaled by the power of two that fits the widest
// range of values so far, and lose their darkest value if they would not fit otherwise.
class ImageDecoder {
 public:
  ImageDecoder(int width, int height) : width_(width), height_(height) {}

  // These throw InputError, also for another size, which is checked before any pixel is decoded.
  Image Read(const std::filesystem::path& file);
  Image Decode(std::string_view png_or_jpeg);
  Image Convert(const RawPixels& raw);

 private:
  using Bytes = std::vector<std::uint8_t>;

  void CheckSize(std::int64_t width, std::int64_t height) const;
  Bytes DecodePng(std::string_view data);
  Bytes DecodeJpeg(std::string_view data) const;
  Bytes Narrow(const std::vector<std::uint16_t>& deep);

  int width_;
  int height_;
  int shift_ = 0;
};

// The file that an index means: `listed` or, without that, one whose name or extension is in the
// other case, as Windows and cameras leave them. .jpg and .jpeg stand for each other.
std::filesystem::path FindImage(const std::filesystem::path& listed);

// The width and height in a file's header. Throws InputError.
std::pair<int, int> ImageSizeOf(const std::filesystem::path& file);

inline bool IsJpeg(std::string_view data) { return data.starts_with("\xFF\xD8"); }

std::string EncodePng(const Image& image);

}  // namespace otolith::ingest
