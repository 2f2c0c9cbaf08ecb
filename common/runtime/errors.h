#pragma once

#include <cstdint>
#include <stdexcept>

namespace otolith {

constexpr int kExitDone = 0;
constexpr int kExitFailed = 1;
constexpr int kExitBadInput = 2;

// Something that the user gave is unusable. The message names the place and the cause.
// It ends a program with kExitBadInput, where any other exception gives kExitFailed.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// A few bad items are accidents. More than five, and than one in twenty, are an unusable input.
constexpr bool TooManyBad(std::uint64_t bad, std::uint64_t all) {
  return bad > 5 && bad * 20 > all;
}

}  // namespace otolith
