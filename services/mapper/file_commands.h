#pragma once

#include <string>

namespace otolith::mapper {

// `otolith map show FILE` and `otolith map export`, which the launcher hands on. Both throw
// InputError.
void ShowMap(const std::string& file, bool json);
void ExportMap(const std::string& file, const std::string& ply);

}  // namespace otolith::mapper
