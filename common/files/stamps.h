#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "common/sensors/time.h"

namespace otolith {

// Keeps differences of two stamps within 64 bits.
constexpr Nanoseconds kLatestTime = 9'000'000'000 * kSecond;

// Its value is the power of ten that makes nanoseconds of it.
enum class TimeUnit { kNanoseconds = 0, kMicroseconds = 3, kMilliseconds = 6, kSeconds = 9 };

std::string_view NameOf(TimeUnit unit);
std::optional<TimeUnit> ParseTimeUnit(std::string_view symbol);  // "ms", "seconds" and the like.

// A decimal number of `unit`s, exact to the nanosecond, or a date and time in UTC such as
// "2011-09-26 14:05:35.5". Gives nothing for other text, or a time that is not from 0 to
// kLatestTime.
std::optional<Nanoseconds> ParseStamp(std::string_view text, TimeUnit unit);

// The unit in which a table's first stamp and its usual step make the most sense. Units are a
// thousand apart, so the step nearly decides: it should be about `period_s`. The `declared` unit,
// and one that gives a date in this century, have the benefit of the doubt.
TimeUnit LikeliestUnit(double first, std::optional<double> step, TimeUnit declared,
                       double period_s);

// For a stamp that is not later than the last good one.
std::string WhyOutOfOrder(Nanoseconds time, Nanoseconds last);

}  // namespace otolith
