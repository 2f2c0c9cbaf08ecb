#pragma once

#include <optional>
#include <string_view>

namespace otolith::viewer {

// The text of a file that was built into the program, by its path from clients/viewer.
std::optional<std::string_view> FindAsset(std::string_view path);

}  // namespace otolith::viewer
