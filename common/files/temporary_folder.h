#pragma once

#include <cstdlib>
#include <filesystem>
#include <string>
#include <system_error>

namespace otolith {

// A new folder that only its owner can enter, removed with all that is in it. Its path is short
// enough for Unix sockets.
class TemporaryFolder {
 public:
  TemporaryFolder() {
    constexpr size_t kLongestParent = 60;
    std::error_code error;
    std::filesystem::path parent = std::filesystem::temp_directory_path(error);
    if (error || parent.native().size() > kLongestParent) parent = "/tmp";
    std::string name = parent / "otolith-XXXXXX";
    if (mkdtemp(name.data()) == nullptr) {
      const int cause = errno;
      throw std::system_error(cause, std::generic_category(),
                              "cannot make a folder in " + parent.string());
    }
    path_ = name;
  }

  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  ~TemporaryFolder() {
    std::error_code ignored;
    remove_all(path_, ignored);
  }

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::filesystem::path& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

}  // namespace otolith
