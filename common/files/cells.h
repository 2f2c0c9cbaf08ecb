#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace otolith {

// The cells of a table's line, without padding, quotes, or empty ones at the end. The separator is
// the first of semicolon, tab, comma and space that the line has outside quotes and brackets.
// In a table of one column, a comma can only be a decimal point.
std::vector<std::string> SplitCells(std::string_view line, bool one_column = false);

}  // namespace otolith
