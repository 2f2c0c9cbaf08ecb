#include "common/files/stamps.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <string>

#include "common/files/text.h"

namespace otolith {
namespace {

constexpr std::array kTimeUnits{TimeUnit::kNanoseconds, TimeUnit::kMicroseconds,
                                TimeUnit::kMilliseconds, TimeUnit::kSeconds};

// A double has too few digits for the nanoseconds since 1970, so this moves the decimal point.
std::optional<Nanoseconds> ParseDecimal(std::string_view text, int power) {
  if (text.starts_with('+')) text.remove_prefix(1);
  if (const size_t mark = text.find_first_of("eE"); mark != std::string_view::npos) {
    const std::optional<std::int8_t> exponent = Parse<std::int8_t>(text.substr(mark + 1));
    if (!exponent) return std::nullopt;
    power += *exponent;
    text = text.substr(0, mark);
  }
  std::string digits(text);
  const size_t point = std::min(digits.find_first_of(".,"), digits.size());
  digits.erase(point, 1);
  if (digits.empty() || digits.find_first_not_of("0123456789") != std::string::npos)
    return std::nullopt;

  const auto whole = static_cast<std::ptrdiff_t>(point) + power;
  if (whole < 0) return 0;
  const bool rounds_up = whole < std::ssize(digits) && digits[whole] >= '5';
  digits.resize(whole, '0');
  const std::optional<Nanoseconds> time = Parse<Nanoseconds>('0' + digits);
  if (!time || *time >= kLatestTime) return std::nullopt;
  return *time + (rounds_up ? 1 : 0);
}

bool LooksLikeDate(std::string_view text) {
  return text.size() >= 19 && text[4] == '-' && text[7] == '-' && text[13] == ':' &&
         text[16] == ':';
}

std::optional<Nanoseconds> ParseDate(std::string_view text) {
  namespace chrono = std::chrono;
  const auto field = [&](size_t begin, size_t size) {
    return Parse<std::uint16_t>(text.substr(begin, size)).value_or(99);
  };
  const chrono::year_month_day day(chrono::year(field(0, 4)), chrono::month(field(5, 2)),
                                   chrono::day(field(8, 2)));
  if (text.ends_with("+00:00") && text.size() >= 25) text.remove_suffix(6);
  const std::optional<Nanoseconds> within_minute = ParseDecimal(Trim(text.substr(17), "Z"), 9);
  if (!day.ok() || field(0, 4) < 1970 || field(0, 4) > 2250 || field(11, 2) > 23 ||
      field(14, 2) > 59 || within_minute.value_or(kLatestTime) > 61 * kSecond) {
    return std::nullopt;
  }
  const chrono::nanoseconds minute = chrono::sys_days(day).time_since_epoch() +
                                     chrono::hours(field(11, 2)) + chrono::minutes(field(14, 2));
  return minute.count() + *within_minute;
}

}  // namespace

std::string_view NameOf(TimeUnit unit) {
  constexpr std::array<std::string_view, 4> kNames{"nanoseconds", "microseconds", "milliseconds",
                                                   "seconds"};
  return kNames[static_cast<int>(unit) / 3];
}

std::optional<TimeUnit> ParseTimeUnit(std::string_view symbol) {
  constexpr std::array<std::string_view, 4> kSymbols{"ns", "us", "ms", "s"};
  if (symbol == "µs" || symbol == "μs") return TimeUnit::kMicroseconds;
  for (size_t i = 0; i < kTimeUnits.size(); ++i) {
    if (symbol == kSymbols[i] || symbol == std::string(kSymbols[i]) + "ec" ||
        (symbol.size() > 2 && NameOf(kTimeUnits[i]).starts_with(symbol)))
      return kTimeUnits[i];
  }
  return std::nullopt;
}

std::optional<Nanoseconds> ParseStamp(std::string_view text, TimeUnit unit) {
  return LooksLikeDate(text) ? ParseDate(text) : ParseDecimal(text, static_cast<int>(unit));
}

TimeUnit LikeliestUnit(double first, std::optional<double> step, TimeUnit declared,
                       double period_s) {
  const auto doubt = [&](TimeUnit unit) {  // In powers of ten.
    const double seconds = std::pow(10, static_cast<int>(unit) - 9);
    const bool this_century = first * seconds > 0.95e9 && first * seconds < 4.1e9;
    return (step ? std::abs(std::log10(*step * seconds / period_s)) : 0) -
           (unit == declared ? 1.5 : 0) - (this_century ? 1 : 0) +
           (first * seconds > ToSeconds(kLatestTime) ? 100 : 0);
  };
  return std::ranges::min(kTimeUnits, {}, doubt);
}

std::string WhyOutOfOrder(Nanoseconds time, Nanoseconds last) {
  if (time == last) return fmt::format("the time {} is a duplicate of the stamp before", time);
  return fmt::format("the time {} goes backward, by {:.3g} s", time, ToSeconds(last - time));
}

}  // namespace otolith
