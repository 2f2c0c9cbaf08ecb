#include "common/files/bag_layout.h"

#include <algorithm>
#include <array>
#include <fstream>

#include "common/files/text.h"
#include "common/runtime/errors.h"

namespace otolith {
namespace {

bool HasBagName(const std::filesystem::path& file) {
  const std::string name = file.filename();
  constexpr std::array kEndings{".bag", ".mcap", ".db3", ".mcap.zstd", ".db3.zstd"};
  return name == "metadata.yaml" ||
         std::ranges::any_of(kEndings, [&](const char* ending) { return name.ends_with(ending); });
}

bool IsBagFile(const std::filesystem::path& file) {
  if (std::error_code error; !is_regular_file(file, error)) return false;
  std::array<char, 16> bytes{};
  std::ifstream(file, std::ios::binary).read(bytes.data(), bytes.size());
  const std::string_view start(bytes.data(), bytes.size());
  return HasBagName(file) || start.starts_with("#ROSBAG") || start.starts_with("\x89MCAP") ||
         start.starts_with("SQLite format 3");
}

}  // namespace

bool IsBag(const std::filesystem::path& path) {
  std::error_code error;
  if (!is_directory(path, error)) return IsBagFile(path);
  for (const char* sensor : {"mav0", "cam0", "imu0", "image_0", "image_2", "oxts"}) {
    if (exists(path / sensor, error)) return false;  // Some datasets ship a bag beside the folders.
  }
  return std::ranges::any_of(std::filesystem::directory_iterator(path, error),
                             [](const auto& entry) { return HasBagName(entry.path()); });
}

bool IsVideo(const std::filesystem::path& path) {
  // The same as in bag/video.py of the Python package.
  constexpr std::array kExtensions{".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".mts", ".lrv"};
  std::error_code error;
  return std::ranges::count(kExtensions, Lowercase(path.extension().string())) > 0 &&
         !is_directory(path, error);
}

void CheckMoreFiles(const std::string& source, const std::vector<std::string>& more) {
  if (more.empty() || IsBag(source) || IsVideo(source)) return;
  throw InputError(more.front() + ": only a bag or a video is followed by more files, and " +
                   source + " is neither");
}

}  // namespace otolith
