#pragma once

#include <optional>
#include <string>
#include <string_view>

// Many USB cameras write JPEGs that break the standard and lose no pixel by it.
namespace otolith::ingest {

// The file without the stray bytes between its header's segments. Nothing if it has none.
std::optional<std::string> WithoutStrayBytes(std::string_view jpeg);

// Whether libjpeg's first warning about this file leaves the image whole.
bool IsHarmlessJpegWarning(std::string_view warning, std::string_view jpeg);

}  // namespace otolith::ingest
