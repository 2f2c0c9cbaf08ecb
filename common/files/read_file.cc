#include "common/files/read_file.h"

#include <fmt/core.h>

#include <cerrno>
#include <system_error>

#include "common/runtime/errors.h"

namespace otolith {

void OpenForReading(const std::filesystem::path& file, std::filebuf& buffer) {
  std::error_code error;
  const auto status = std::filesystem::status(file, error);
  if (error) throw InputError(fmt::format("{}: {}", file.string(), error.message()));
  // Opening a pipe would wait for its writer.
  if (!is_regular_file(status)) throw InputError(fmt::format("{}: not a file", file.string()));
  if (buffer.open(file, std::ios::in | std::ios::binary) == nullptr) {
    throw InputError(fmt::format("{}: {}", file.string(), std::generic_category().message(errno)));
  }
}

std::string ReadFile(const std::filesystem::path& file, size_t max_bytes) {
  std::filebuf buffer;
  OpenForReading(file, buffer);
  const std::uintmax_t size = file_size(file);
  if (size > max_bytes) {
    throw InputError(fmt::format("{}: the file is over {} MiB", file.string(), max_bytes >> 20));
  }
  std::string bytes(size, '\0');
  bytes.resize(buffer.sgetn(bytes.data(), std::ssize(bytes)));
  return bytes;
}

}  // namespace otolith
