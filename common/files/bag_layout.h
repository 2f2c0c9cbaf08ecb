#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace otolith {

constexpr const char* kMoreFilesHelp = "The further files of a split bag, or a video's tables";

// Whether `path` is a ROS 1 bag, an MCAP file, one of a ROS 2 bag's files, or a folder of such.
bool IsBag(const std::filesystem::path& path);

// Going by its name.
bool IsVideo(const std::filesystem::path& path);

// Throws InputError if there are `more` files after a source that takes none.
void CheckMoreFiles(const std::string& source, const std::vector<std::string>& more);

}  // namespace otolith
