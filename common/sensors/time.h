#pragma once

#include <cmath>
#include <cstdint>

namespace otolith {

// A time on the sensors' clock, or the difference of two.
using Nanoseconds = std::int64_t;

constexpr Nanoseconds kSecond = 1'000'000'000;

constexpr double ToSeconds(Nanoseconds duration) { return static_cast<double>(duration) / kSecond; }

inline Nanoseconds FromSeconds(double seconds) { return std::llround(seconds * kSecond); }

// Where `time` lies between `begin` (0) and `end` (1).
constexpr double Fraction(Nanoseconds time, Nanoseconds begin, Nanoseconds end) {
  return static_cast<double>(time - begin) / static_cast<double>(end - begin);
}

}  // namespace otolith
