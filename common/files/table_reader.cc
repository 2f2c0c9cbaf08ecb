#include "common/files/table_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <span>

#include "common/files/text.h"
#include "common/runtime/errors.h"

namespace otolith {
namespace {

// Keeps differences of two stamps within 64 bits.
constexpr Nanoseconds kLatestTime = 9'000'000'000 * kSecond;

char SeparatorOf(std::string_view line) {
  for (const char separator : {';', '\t', ','}) {
    if (line.find(separator) != std::string_view::npos) return separator;
  }
  return ' ';
}

bool BeginsLikeNumber(const std::string& cell) {
  const size_t first = cell.find_first_not_of("+-.");
  return first != std::string::npos && std::isdigit(static_cast<unsigned char>(cell[first])) != 0 &&
         cell.find(' ') == std::string::npos;
}

// "#w_RS_S_x [rad s^-1]" becomes "w_rs_s_x".
std::string BareName(std::string_view cell) {
  return Lowercase(Trim(cell.substr(0, cell.find_first_of("[(")), "# \t"));
}

}  // namespace

TableReader::TableReader(std::filesystem::path file, std::vector<std::string> columns,
                         int optional_columns)
    : lines_(std::move(file)),
      names_(std::move(columns)),
      positions_(names_.size()),
      required_(names_.size() - optional_columns) {
  constexpr size_t kNowhere = 1 << 30;
  for (size_t i = 0; i < positions_.size(); ++i) positions_[i] = i < required_ ? i : kNowhere;
}

bool TableReader::Next() {
  while (lines_.Next(line_)) {
    Split(Trim(line_));
    if (cells_.empty()) continue;
    const bool comment = cells_.front().starts_with('#');
    in_rows_ = in_rows_ || (!comment && std::ranges::any_of(cells_, BeginsLikeNumber));
    if (!in_rows_) {
      TryAsHeader();
    } else if (!comment) {
      ++rows_;
      return true;
    }
  }
  return false;
}

void TableReader::Split(std::string_view line) {
  const char separator = SeparatorOf(line);
  decimal_comma_ = separator == ';' || separator == '\t';
  cells_.clear();
  for (size_t begin = 0; begin <= line.size();) {
    const size_t end = std::min(line.find(separator, begin), line.size());
    const std::string_view cell = Trim(line.substr(begin, end - begin), " \t\"");
    if (!cell.empty() || separator != ' ') cells_.emplace_back(cell);
    begin = end + 1;
  }
  while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
}

void TableReader::TryAsHeader() {
  if (cells_.front() == "#") cells_.erase(cells_.begin());
  std::vector<size_t> positions;
  for (const std::string& name : names_) {
    const auto cell = std::ranges::find(cells_, BareName(name), BareName);
    if (cell == cells_.end() && positions.size() < required_) return;
    positions.push_back(cell - cells_.begin());
  }
  positions_ = positions;
  header_width_ = cells_.size();
}

bool TableReader::IsBlank(int column) const {
  const size_t position = positions_[column];
  return position >= cells_.size() || cells_[position].empty() ||
         Lowercase(cells_[position]) == "nan";
}

const std::string& TableReader::Text(int column) const {
  // A surplus cell means that the others may have moved, as when two rows run together.
  const bool too_wide = header_width_ > 0 && cells_.size() > header_width_;
  const size_t needed =
      std::max(std::ranges::max(std::span(positions_).first(required_)), positions_[column]) + 1;
  if (too_wide || cells_.size() < needed) {
    Fail(fmt::format("expected {} columns, found {}", too_wide ? header_width_ : needed,
                     cells_.size()));
  }
  return cells_[positions_[column]];
}

double TableReader::Number(int column) const {
  std::string text = Text(column);
  if (decimal_comma_) std::ranges::replace(text, ',', '.');
  const std::optional<double> number = Parse<double>(text);
  if (!number) FailCell(column, "a finite number");
  return *number;
}

Eigen::Vector3d TableReader::Vector(int column) const {
  return {Number(column), Number(column + 1), Number(column + 2)};
}

Nanoseconds TableReader::TimeInNanoseconds(int column) const {
  const std::optional<Nanoseconds> time = Parse<Nanoseconds>(Text(column));
  if (!time || *time < 0 || *time > kLatestTime) FailCell(column, "a time in whole nanoseconds");
  return *time;
}

Nanoseconds TableReader::TimeInSeconds(int column) const {
  const double seconds = Number(column);
  if (seconds < 0 || seconds > ToSeconds(kLatestTime)) FailCell(column, "a time in seconds");
  // A double has too few digits for the nanoseconds since 1970, so read the two parts apart.
  const std::string& text = Text(column);
  const size_t point = text.find_first_of(".,");
  if (point == std::string::npos || text.find_first_of("eE") != std::string::npos) {
    return FromSeconds(seconds);
  }
  return Parse<Nanoseconds>(text.substr(0, point)).value_or(0) * kSecond +
         FromSeconds(Parse<double>("0." + text.substr(point + 1)).value_or(0));
}

void TableReader::Fail(std::string_view cause) const {
  throw InputError(fmt::format("{}: {}", Place(), cause));
}

void TableReader::FailCell(int column, std::string_view expected) const {
  Fail(fmt::format("column {} ({}) is '{:.40}', not {}", positions_[column] + 1,
                   Trim(std::string_view(names_[column]).substr(0, names_[column].find('['))),
                   Text(column), expected));
}

}  // namespace otolith
