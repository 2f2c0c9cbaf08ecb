#pragma once

#include <optional>
#include <string>

#include "common/files/text.h"
#include "common/runtime/errors.h"

namespace otolith {

constexpr const char* kRateHelp = "A multiple of real time, or max: as fast as can be, losslessly";

// The value of --rate. "max" gives nothing. Throws InputError.
inline std::optional<double> ParseRate(const std::string& text) {
  if (text == "max") return std::nullopt;
  const std::optional<double> rate = Parse<double>(text);
  if (!rate || *rate < 0.001) {
    throw InputError("--rate must be max or a number from 0.001 up, not '" + text + "'");
  }
  return rate;
}

}  // namespace otolith
