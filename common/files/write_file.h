#pragma once

#include <filesystem>
#include <string_view>

namespace otolith {

// Replaces `file` in one step: a reader, or a crash, finds either the old content or all of the
// new. Throws InputError for what is not a regular file, and otherwise std::system_error.
void WriteFileAtomically(const std::filesystem::path& file, std::string_view content);

// A file that is written piece by piece, and holds each piece whole even if the process is killed.
// Throws std::system_error.
class OutputFile {
 public:
  // Creates it, or cuts it down to its first `kept_bytes`.
  explicit OutputFile(std::filesystem::path file, std::uintmax_t kept_bytes = 0);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void Append(std::string_view content);
  void FlushToDisk();

 private:
  [[noreturn]] void Fail() const;

  std::filesystem::path file_;
  int descriptor_ = -1;
};

// Makes a folder and its parents, if need be. Throws InputError.
void MakeFolder(const std::filesystem::path& folder);

}  // namespace otolith
