#pragma once

#include <span>
#include <string>
#include <string_view>

namespace otolith {

// The one of `words` from which `typed` differs least. Empty if there are none.
std::string NearestWord(std::string_view typed, std::span<const std::string> words);

// Whether `typed` is likely meant to be `word`: it differs in case, punctuation or a few letters,
// or one is the beginning of the other.
bool IsMisspelling(std::string_view typed, std::string_view word);

}  // namespace otolith
