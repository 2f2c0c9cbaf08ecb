#include "common/files/line_reader.h"

#include <fmt/core.h>

#include <array>
#include <string_view>

#include "common/files/read_file.h"
#include "common/runtime/errors.h"

namespace otolith {

LineReader::LineReader(std::filesystem::path file) : file_(std::move(file)) {
  OpenForReading(file_, buffer_);
  std::array<char, 3> bytes{};
  const std::string_view start(bytes.data(), buffer_.sgetn(bytes.data(), bytes.size()));
  const bool marked = start.starts_with("\xFF\xFE") || start.starts_with("\xFE\xFF");
  // Without a mark, UTF-16 shows in the zero half of its first character.
  const bool unmarked = start.size() > 1 && (start[0] == 0) != (start[1] == 0);
  if (marked || unmarked) {
    const bool little = marked ? start[0] == '\xFF' : start[1] == 0;
    encoding_ = little ? Encoding::kUtf16Little : Encoding::kUtf16Big;
  }
  if (start != "\xEF\xBB\xBF") buffer_.pubseekpos(marked ? 2 : 0);
}

bool LineReader::Next(std::string& line) {
  constexpr size_t kMaxLineBytes = 65536;
  line.clear();
  int unit = NextUnit();
  if (after_carriage_return_ && unit == '\n') unit = NextUnit();
  if (unit == EOF) return false;
  ++line_number_;
  for (; unit != EOF && unit != '\n' && unit != '\r'; unit = NextUnit()) {
    if (line.size() >= kMaxLineBytes) {
      throw InputError(fmt::format("{}: the line is longer than {} bytes", Place(), kMaxLineBytes));
    }
    Append(unit, line);
  }
  unterminated_ = unit == EOF;
  after_carriage_return_ = unit == '\r';
  return true;
}

std::string LineReader::Place() const { return fmt::format("{}:{}", file_.string(), line_number_); }

int LineReader::NextUnit() {
  const int first = buffer_.sbumpc();
  if (encoding_ == Encoding::kBytes || first == EOF) return first;
  const int second = buffer_.sbumpc();
  if (second == EOF) return EOF;
  return encoding_ == Encoding::kUtf16Little ? second << 8 | first : first << 8 | second;
}

void LineReader::Append(int unit, std::string& line) const {
  const auto continuation = [&](int shift) {
    return static_cast<char>(0x80 | (unit >> shift & 0x3F));
  };
  if (unit == 0) {
    line += '?';  // A NUL would cut short the message that quotes this line.
  } else if (encoding_ == Encoding::kBytes || unit < 0x80) {
    line += static_cast<char>(unit);
  } else if (unit < 0x800) {
    line += {static_cast<char>(0xC0 | unit >> 6), continuation(0)};
  } else {
    line += {static_cast<char>(0xE0 | unit >> 12), continuation(6), continuation(0)};
  }
}

}  // namespace otolith
