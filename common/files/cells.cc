#include "common/files/cells.h"

#include <algorithm>

#include "common/files/text.h"

namespace otolith {
namespace {

// The place of the first `wanted` from `begin` on that is not quoted or bracketed, or the end.
size_t FindBare(std::string_view line, char wanted, size_t begin) {
  constexpr std::string_view kOpening = "\"[(";
  constexpr std::string_view kClosing = "\"])";

  for (size_t i = begin; i < line.size(); ++i) {
    if (line[i] == wanted) return i;
    // Not string_view's own find, which would be a call into libc for each character.
    const size_t kind = std::ranges::find(kOpening, line[i]) - kOpening.begin();
    if (kind == kOpening.size()) continue;
    const size_t closing = line.find(kClosing[kind], i + 1);
    if (closing == std::string_view::npos) return std::min(line.find(wanted, i), line.size());
    i = closing;
  }
  return line.size();
}

char SeparatorOf(std::string_view line) {
  for (const char separator : {';', '\t', ','}) {
    if (line.find(separator) == std::string_view::npos) continue;
    if (FindBare(line, separator, 0) < line.size()) return separator;
  }
  return ' ';
}

// Between spaces, a unit belongs to the name before it, and a time of day to the date.
bool ContinuesCell(std::string_view before, std::string_view text) {
  const bool after_date = before.size() == 10 && before[4] == '-' && before[7] == '-';
  return text.starts_with('[') || text.starts_with('(') ||
         (after_date && text.size() > 2 && text[2] == ':');
}

}  // namespace

std::vector<std::string> SplitCells(std::string_view line, bool one_column) {
  if (one_column) line = Trim(line, " \t,");
  char separator = SeparatorOf(Trim(line));
  if (one_column && separator == ',') separator = ' ';
  std::vector<std::string> texts;
  for (size_t begin = 0; begin <= line.size();) {
    const size_t end = FindBare(line, separator, begin);
    const std::string_view text = Trim(line.substr(begin, end - begin), " \t\"");
    begin = end + 1;
    if (separator == ' ' && !texts.empty() && ContinuesCell(texts.back(), text)) {
      texts.back().append(" ").append(text);
    } else if (separator != ' ' || !text.empty()) {
      texts.emplace_back(text);
    }
  }
  while (!texts.empty() && texts.back().empty()) texts.pop_back();
  return texts;
}

}  // namespace otolith
