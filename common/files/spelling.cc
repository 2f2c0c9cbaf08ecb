#include "common/files/spelling.h"

#include <algorithm>
#include <vector>

#include "common/files/text.h"

namespace otolith {
namespace {

// How many letters must be added, dropped, changed or swapped with a neighbour.
size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector table(a.size() + 1, std::vector<size_t>(b.size() + 1));
  for (size_t i = 0; i <= a.size(); ++i) {
    for (size_t j = 0; j <= b.size(); ++j) {
      size_t& cost = table[i][j] = std::max(i, j);
      if (i == 0 || j == 0) continue;
      cost = std::min({table[i - 1][j] + 1, table[i][j - 1] + 1,
                       table[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        cost = std::min(cost, table[i - 2][j - 2] + 1);
    }
  }
  return table.back().back();
}

// In edits, over the length of the longer. A word that is cut short, or goes on, counts as near.
double Unlikeness(std::string_view typed, std::string_view word) {
  constexpr size_t kLongestCompared = 64;
  constexpr size_t kTellingStart = 5;
  const std::string a = LettersAndDigits(typed.substr(0, kLongestCompared));
  const std::string b = LettersAndDigits(word);
  const double share = static_cast<double>(EditDistance(a, b)) /
                       static_cast<double>(std::max({a.size(), b.size(), size_t{1}}));
  const bool begins_alike =
      std::min(a.size(), b.size()) >= kTellingStart && (a.starts_with(b) || b.starts_with(a));
  return begins_alike ? share / 4 : share;
}

}  // namespace

std::string NearestWord(std::string_view typed, std::span<const std::string> words) {
  const auto nearest = std::ranges::min_element(
      words, {}, [&](const std::string& word) { return Unlikeness(typed, word); });
  return nearest == words.end() ? "" : *nearest;
}

bool IsMisspelling(std::string_view typed, std::string_view word) {
  return !word.empty() && Unlikeness(typed, word) <= 0.25;
}

}  // namespace otolith
