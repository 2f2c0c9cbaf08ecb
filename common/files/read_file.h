#pragma once

#include <filesystem>
#include <fstream>
#include <string>

namespace otolith {

// Throws InputError, with the reason, unless `file` is a regular file that can be opened.
void OpenForReading(const std::filesystem::path& file, std::filebuf& buffer);

// All of a file's bytes. Throws InputError, also if there are more than `max_bytes`.
std::string ReadFile(const std::filesystem::path& file, size_t max_bytes);

}  // namespace otolith
