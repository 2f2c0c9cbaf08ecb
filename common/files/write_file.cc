#include "common/files/write_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <system_error>

#include "common/runtime/errors.h"

namespace otolith {

void WriteFileAtomically(const std::filesystem::path& file, std::string_view content) {
  // The rename would replace a device or a link itself.
  const bool there = exists(file);
  if (there && !is_regular_file(file)) throw InputError(file.string() + ": not a regular file");
  const std::filesystem::path target = there ? canonical(file) : file;
  const std::filesystem::path draft = fmt::format("{}.{}.tmp", target.string(), gettid());
  try {
    OutputFile output(draft);
    output.Append(content);
    output.FlushToDisk();
    std::filesystem::rename(draft, target);
  } catch (const std::system_error& error) {
    std::error_code ignored;
    std::filesystem::remove(draft, ignored);
    throw std::system_error(error.code(), "cannot write " + file.string());
  }
}

OutputFile::OutputFile(std::filesystem::path file, std::uintmax_t kept_bytes)
    : file_(std::move(file)) {
  if (is_regular_file(file_)) resize_file(file_, kept_bytes);
  descriptor_ = open(file_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
  if (descriptor_ < 0) Fail();
}

OutputFile::~OutputFile() { close(descriptor_); }

void OutputFile::Append(std::string_view content) {
  while (!content.empty()) {
    const ssize_t written = write(descriptor_, content.data(), content.size());
    if (written < 0 && errno != EINTR) Fail();
    if (written > 0) content.remove_prefix(written);
  }
}

void OutputFile::FlushToDisk() {
  if (fsync(descriptor_) != 0) Fail();
}

void OutputFile::Fail() const {
  const int cause = errno;
  throw std::system_error(cause, std::generic_category(), "cannot write " + file_.string());
}

void MakeFolder(const std::filesystem::path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) {
    throw InputError(
        fmt::format("cannot make the folder {}: {}", folder.string(), error.message()));
  }
}

}  // namespace otolith
