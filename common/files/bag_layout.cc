#include "common/files/bag_layout.h"

#include <algorithm>
#include <array>
#include <fstream>

namespace otolith {
namespace {

bool IsBagFile(const std::filesystem::path& file) {
  if (std::error_code error; !is_regular_file(file, error)) return false;
  const std::filesystem::path extension = file.extension();
  std::array<char, 16> bytes{};
  std::ifstream(file, std::ios::binary).read(bytes.data(), bytes.size());
  const std::string_view start(bytes.data(), bytes.size());
  return extension == ".bag" || extension == ".mcap" || extension == ".db3" ||
         file.filename() == "metadata.yaml" || start.starts_with("#ROSBAG") ||
         start.starts_with("\x89MCAP") || start.starts_with("SQLite format 3");
}

}  // namespace

bool IsBag(const std::filesystem::path& path) {
  std::error_code error;
  if (!is_directory(path, error)) return IsBagFile(path);
  for (const char* sensor : {"mav0", "cam0", "imu0", "image_0", "image_2", "oxts"}) {
    if (exists(path / sensor, error)) return false;  // Some datasets ship a bag beside the folders.
  }
  return std::ranges::any_of(std::filesystem::directory_iterator(path, error),
                             [](const auto& entry) {
                               const std::filesystem::path& file = entry.path();
                               return file.filename() == "metadata.yaml" ||
                                      file.extension() == ".db3" || file.extension() == ".mcap";
                             });
}

}  // namespace otolith
