#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// A column's name may end in its unit, in brackets: "w_RS_S_x [rad s^-1]".
namespace otolith {

std::string_view WithoutUnit(std::string_view name);

// In lower case, and empty if there is none. It may also be a suffix, as in "time_ms".
std::string UnitIn(std::string_view name);

bool HasKnownUnit(std::string_view name);  // Of anything but time.

// The name, and what is left of it without each of its leading parts: "imu.gyro.x" gives itself and
// "gyro.x". Slashes part a name too. An axis is not left by itself.
std::vector<std::string_view> TailsOf(std::string_view name);

// Whether it is one that programs make up, such as "col3", "Var3" or, at `place` 2, "C".
bool IsPlaceholder(std::string_view name, size_t place);

// The places in `header` of the column that a format calls `name`. Case and punctuation do not
// matter, nor does a message's name before it. If that name is not there, the best of its common
// synonyms is taken.
std::vector<size_t> FindColumn(const std::vector<std::string>& header, std::string_view name);

// The factor from the unit of the column `given` to that of `wanted`. It is 1 if either has none,
// and nothing if they cannot be converted.
std::optional<double> UnitFactor(std::string_view given, std::string_view wanted);

}  // namespace otolith
