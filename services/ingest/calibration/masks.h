#pragma once

#include <filesystem>

#include "common/files/yaml_file.h"
#include "common/sensors/rig.h"

// Each of these gives a Camera::mask in the size of `camera`, or throws InputError.
namespace otolith::ingest {

// What a mask's image shows where no feature may be.
enum class Hidden { kBlack, kDark, kLight };

SharedBytes ReadMaskImage(const std::filesystem::path& file, const Camera& camera, Hidden hidden);

// From the name of an image, or from a list of runs as CamchainYaml writes it.
SharedBytes ReadMask(const YamlValue& value, const Camera& camera, Hidden hidden = Hidden::kBlack);

// Hides what is further from the image's middle than half of its longer side.
SharedBytes CircleMask(const Camera& camera);

}  // namespace otolith::ingest
