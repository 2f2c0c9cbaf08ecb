#pragma once

#include <filesystem>
#include <fstream>
#include <string>

namespace otolith {

// Reads a text file line by line as UTF-8. Takes UTF-8 or UTF-16, with or without a byte-order
// mark, and lines that end in LF, CRLF or CR. Throws InputError.
class LineReader {
 public:
  explicit LineReader(std::filesystem::path file);

  // Returns false at the end of the file.
  bool Next(std::string& line);

  // Whether the file ended within the line that was read last.
  bool unterminated() const { return unterminated_; }

  // "FILE:LINE" of the line that was read last.
  std::string Place() const;

 private:
  enum class Encoding { kBytes, kUtf16Little, kUtf16Big };

  int NextUnit();
  void Append(int unit, std::string& line) const;

  std::filesystem::path file_;
  std::filebuf buffer_;
  Encoding encoding_ = Encoding::kBytes;
  int line_number_ = 0;
  bool after_carriage_return_ = false;
  bool unterminated_ = false;
};

}  // namespace otolith
