#pragma once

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

}  // namespace otolith
