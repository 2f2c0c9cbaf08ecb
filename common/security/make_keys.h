#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace otolith {

// Makes `folder`, with a folder for each program and for the certificates' authority. The servers'
// certificates hold for loopback and `hosts`. Throws InputError if `folder` has anything in it.
void MakeKeys(const std::filesystem::path& folder, const std::vector<std::string>& hosts);

}  // namespace otolith
