#pragma once

#include <filesystem>

namespace otolith {

// Whether `path` is a ROS 1 bag, an MCAP file, or a ROS 2 bag's folder or one of its files.
bool IsBag(const std::filesystem::path& path);

}  // namespace otolith
