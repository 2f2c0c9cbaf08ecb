#pragma once

#include "common/runtime/errors.h"

namespace otolith {

// A driver has ended the live input with an error. That fails its run, but says nothing against the
// service's own configuration, so a next run may succeed.
class DriverError : public InputError {
 public:
  using InputError::InputError;
};

}  // namespace otolith
