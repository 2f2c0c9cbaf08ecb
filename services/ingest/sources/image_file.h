#pragma once

#include <filesystem>
#include <string>

#include "common/sensors/image.h"

namespace otolith::ingest {

// Decodes a PNG or JPEG file, whatever its name, to 8-bit grey. Throws InputError, also if its size
// is not the one given, which is checked before any pixel is decoded.
Image ReadImage(const std::filesystem::path& file, int width, int height);

std::string EncodePng(const Image& image);

}  // namespace otolith::ingest
