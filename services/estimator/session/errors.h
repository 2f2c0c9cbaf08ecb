#pragma once

#include <stdexcept>

#include "common/runtime/errors.h"

namespace otolith::estimator {

// A sound request that does not fit the estimator as it is now.
class PreconditionError : public InputError {
 public:
  using InputError::InputError;
};

class OutOfRangeError : public InputError {
 public:
  using InputError::InputError;
};

constexpr const char* kNotInitialized = "the estimator is not initialized; its status says why";
constexpr const char* kLost = "the estimate is lost; the status says why";

}  // namespace otolith::estimator
