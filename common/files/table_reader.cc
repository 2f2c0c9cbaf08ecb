#include "common/files/table_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <span>
#include <utility>

#include "common/files/cells.h"
#include "common/files/column_names.h"
#include "common/files/text.h"
#include "common/geometry/median.h"
#include "common/runtime/errors.h"

namespace otolith {
namespace {

constexpr size_t kNowhere = 1 << 30;

bool BeginsLikeNumber(const std::string& cell) {
  const size_t first = cell.find_first_not_of("+-.");
  return first != std::string::npos && std::isdigit(static_cast<unsigned char>(cell[first])) != 0;
}

// What a program writes in place of a number.
bool IsMissingNumber(const std::string& cell) {
  constexpr auto kMarks = std::to_array<std::string_view>(
      {"nan", "-nan", "inf", "#n/a", "#value!", "#div/0!", "#ref!", "#num!", "#name?"});
  return cell.size() < 8 && std::ranges::count(kMarks, Lowercase(cell)) > 0;
}

// A comma that is left in a cell was quoted, or is not the separator.
std::optional<double> ParseCell(std::string text) {
  std::ranges::replace(text, ',', '.');
  return Parse<double>(text);
}

// What the last digit of a number such as 1.40364E+18 is worth. 0 if it has no large exponent.
double ResolutionOf(const std::string& text) {
  const size_t point = text.find_first_of(".,");
  const size_t mark = text.find_first_of("eE");
  if (mark == std::string::npos || point > mark) return 0;
  const int exponent = Parse<int>(text.substr(mark + 1)).value_or(0);
  return exponent < 3 ? 0 : std::pow(10.0, exponent - static_cast<int>(mark - point - 1));
}

}  // namespace

TableReader::TableReader(const std::filesystem::path& file, const TableLayout& layout)
    : lines_(file),
      required_(layout.columns.size() - layout.optional_columns),
      singly_optional_(layout.singly_optional) {
  for (const std::string& name : layout.columns)
    columns_.push_back({name, columns_.size() < required_ ? columns_.size() : kNowhere});
  if (layout.period_s > 0) StudyTimes(file, layout);
}

bool TableReader::Next() {
  const size_t last_length = cells_.empty() ? 0 : cells_.back().size();
  while (lines_.Next(line_)) {
    cells_ = SplitCells(line_, columns_.size() == 1 && most_cells_ < 2);
    if (cells_.empty()) continue;
    const bool comment = cells_.front().starts_with('#') && !IsMissingNumber(cells_.front());
    const bool above_rows = rows_ == 0 && (comment || !IsFirstRow());
    // A header further down is that of a second file that was appended, or follows an odd title.
    const bool wordy = above_rows || std::ranges::none_of(cells_, BeginsLikeNumber);
    if (wordy && (TryAsHeader(CellsOfHeader()) || TryAsUnits())) continue;
    if (above_rows || comment) continue;
    if (rows_++ == 0) BeginRows();
    if (lines_.unterminated() && last_length > 2 * cells_.back().size() + 4)
      remarks_.push_back(Place() + ": the file seems to have been cut off within this row");
    return true;
  }
  return false;
}

void TableReader::BeginRows() {
  if (!header_.empty()) return;
  if (cells_.size() == columns_.size() || singly_optional_) {
    for (size_t i = 0; i < columns_.size(); ++i) columns_[i].position = i;
  }
  // A row may be shorter than its header, since blank cells at its end do not count.
  const bool is_header = cells_.size() == stray_header_.width || stray_header_.not_prose;
  if (!is_header || columns_.size() == 1) return;
  if (!stray_header_.complaint.empty()) throw InputError(stray_header_.complaint);
  std::vector<std::string_view> names;
  const size_t taken =
      singly_optional_ ? std::min(stray_header_.width, columns_.size()) : required_;
  for (const Column& column : std::span(columns_).first(taken)) names.push_back(column.name);
  remarks_.push_back(
      fmt::format("{}: not all of this header's names are known, so the columns are taken as {}",
                  stray_header_.place, fmt::join(names, ", ")));
}

// A title may have a number or two in it.
bool TableReader::IsFirstRow() const {
  const auto numbers = std::ranges::count_if(cells_, BeginsLikeNumber) +
                       std::ranges::count_if(cells_, IsMissingNumber);
  const size_t first = columns_.front().position;
  return 2 * numbers > std::ssize(cells_) ||
         (first < cells_.size() && ParseCell(cells_[first]).has_value());
}

std::vector<std::string> TableReader::CellsOfHeader() const {
  return {cells_.begin() + (cells_.front() == "#" ? 1 : 0), cells_.end()};
}

// A row of units below the header counts as if they stood in it.
bool TableReader::TryAsUnits() {
  std::vector<std::string> units = CellsOfHeader();
  units.resize(header_.size());
  std::vector<std::string> header = header_;
  for (const Column& column : columns_) {
    if (column.position >= header.size() || !UnitIn(column.header).empty()) continue;
    const std::string_view unit = Trim(units[column.position], "#[]()- ");
    const std::string name = fmt::format("{} [{}]", column.header, unit);
    const bool is_time = ParseTimeUnit(UnitIn(column.name)).has_value();
    if (!is_time && !HasKnownUnit(column.name)) continue;
    const bool fits = is_time ? unit.empty() || ParseTimeUnit(UnitIn(name))
                              : HasKnownUnit(name) && UnitFactor(name, column.name);
    if (!fits) return false;  // It is a remark that happens to have a unit in it.
    if (!unit.empty()) header[column.position] = name;
  }
  return header != header_ && TryAsHeader(header);
}

bool TableReader::TryAsHeader(const std::vector<std::string>& header) {
  std::vector<Column> named = columns_;
  const Column* moved = nullptr;
  const Column* unclear = nullptr;
  for (size_t i = 0; i < named.size(); ++i) {
    Column& column = named[i];
    const std::vector<size_t> places = FindColumn(header, column.name);
    column.position = places.empty() ? kNowhere : places.front();
    column.header = places.empty() ? "" : header[column.position];

    if (i >= required_ && !singly_optional_) continue;
    if (i < required_ && places.size() != 1 && unclear == nullptr) unclear = &column;
    if (!places.empty() && places.front() != i && moved == nullptr) moved = &column;
  }
  if (unclear != nullptr) {
    const bool not_prose =
        line_.find_first_of(",;\t") != std::string::npos &&
        std::ranges::count(named, 0U, &Column::position) > 0 &&
        std::ssize(named) - std::ranges::count(named, kNowhere, &Column::position) >= 3;
    stray_header_ = {header.size(), not_prose, Place()};
    if (moved == nullptr) return false;
    stray_header_.complaint = fmt::format(
        "{}: the header has '{:.40}' in column {}, which is not its usual place, and "
        "does not say which column is '{}'; give exactly one that name",
        Place(), moved->header, moved->position + 1, WithoutUnit(unclear->name));
    return false;
  }
  columns_ = std::move(named);
  most_cells_ = header.size();
  const auto remark = [&, first = std::exchange(header_, header).empty()](const std::string& text) {
    if (first) remarks_.push_back(Place() + ": " + text);
  };
  for (Column& column : columns_) {
    const std::optional<double> factor = UnitFactor(column.header, column.name);
    column.factor = factor.value_or(1);
    if (!factor)
      remark(fmt::format("the unit of '{:.40}' is unknown, and taken as in '{}'", column.header,
                         column.name));
  }
  for (const std::string& text : RemarksOnUnusedColumns()) remark(text);
  return true;
}

std::vector<std::string> TableReader::RemarksOnUnusedColumns() const {
  const auto lacking = std::ranges::find(columns_, kNowhere, &Column::position);
  if (header_.size() <= required_ || lacking == columns_.end()) return {};
  if (!singly_optional_) {
    if (columns_[required_].position != kNowhere) return {};
    return {fmt::format("there is no '{}', so the further columns are not used", lacking->name)};
  }
  std::vector<std::string> unused;
  for (size_t i = 0; i < header_.size(); ++i) {
    if (!header_[i].empty() && std::ranges::count(columns_, i, &Column::position) == 0)
      unused.push_back(fmt::format("'{:.40}'", header_[i]));
  }
  if (unused.empty()) return {};
  std::vector<std::string_view> known;
  known.reserve(columns_.size());
  for (const Column& column : columns_) known.push_back(WithoutUnit(column.name));
  return {fmt::format("not using {:.200}; the known columns are {}",
                      fmt::to_string(fmt::join(unused, ", ")), fmt::join(known, ", "))};
}

void TableReader::StudyTimes(const std::filesystem::path& file, const TableLayout& layout) {
  constexpr size_t kStudiedRows = 40;
  TableReader ahead(file, {layout.columns, 0, layout.optional_columns, layout.singly_optional});
  std::vector<double> times;
  std::vector<double> steps;
  std::vector<size_t> widths;
  std::string repeated;
  double resolution = INFINITY;
  while (ahead.rows_ < kStudiedRows && ahead.Next()) {
    widths.push_back(ahead.cells_.size());
    if (ahead.IsBlank(0)) continue;
    const std::string& text = ahead.cells_[ahead.columns_[0].position];
    const std::optional<double> time = ParseCell(text);
    if (!time) continue;
    if (!times.empty() && *time > times.back()) steps.push_back(*time - times.back());
    if (!times.empty() && *time == times.back() && repeated.empty())
      repeated = fmt::format("{}: the time '{:.40}'", ahead.Place(), text);
    times.push_back(*time);
    resolution = std::min(resolution, ResolutionOf(text));
  }
  if (times.size() > 2 && 4 * steps.size() < times.size() - 1 && !repeated.empty()) {
    throw InputError(repeated +
                     " stands in row after row: the stamps have lost their precision, as when a "
                     "spreadsheet has rounded them; export the original again, with that column "
                     "as text");
  }

  const TimeUnit usual = ParseTimeUnit(UnitIn(columns_[0].name)).value_or(TimeUnit::kSeconds);
  const TimeUnit declared = ParseTimeUnit(UnitIn(ahead.columns_[0].header)).value_or(usual);
  unit_ = declared;
  if (times.empty()) return;
  if (layout.optional_columns == 0) most_cells_ = Median(widths);
  unit_ = LikeliestUnit(Median(times), steps.empty() ? std::nullopt : std::optional(Median(steps)),
                        declared, layout.period_s);
  if (unit_ != declared) {
    remarks_.push_back(
        fmt::format("{}: going by their size and spacing, the times are in {}, not {}",
                    file.string(), NameOf(unit_), NameOf(declared)));
  }
  if (const double ms = resolution * std::pow(10, static_cast<int>(unit_) - 6); ms > 2) {
    remarks_.push_back(
        fmt::format("{}: the times are rounded to {:.0f} ms, as by a spreadsheet; export the "
                    "original again, with that column as text",
                    file.string(), ms));
  }
}

bool TableReader::IsBlank(int column) const {
  const size_t position = columns_[column].position;
  return position >= cells_.size() || cells_[position].empty() ||
         Lowercase(cells_[position]) == "nan";
}

const std::string& TableReader::Text(int column) const {
  // A surplus cell means that the others may have moved, as when two rows run together.
  const bool too_wide = most_cells_ > 0 && cells_.size() > most_cells_;
  size_t needed = columns_[column].position + 1;
  for (const Column& one : std::span(columns_).first(required_))
    needed = std::max(needed, one.position + 1);
  if (needed > kNowhere)
    Fail(fmt::format("the header names no column '{}'", WithoutUnit(columns_[column].name)));
  if (too_wide || cells_.size() < needed) {
    Fail(fmt::format("expected {} columns, found {}", too_wide ? most_cells_ : needed,
                     cells_.size()));
  }
  return cells_[columns_[column].position];
}

double TableReader::Number(int column) const {
  const double number = ParseCell(Text(column)).value_or(NAN) * columns_[column].factor;
  if (!std::isfinite(number)) FailCell(column, "a finite number");
  return number;
}

Eigen::Vector3d TableReader::Vector(int column) const {
  return {Number(column), Number(column + 1), Number(column + 2)};
}

Nanoseconds TableReader::Time() const {
  const std::optional<Nanoseconds> time = ParseStamp(Text(0), unit_);
  if (!time) FailCell(0, fmt::format("a time in {}", NameOf(unit_)));
  return *time;
}

void TableReader::Fail(std::string_view cause) const {
  throw InputError(fmt::format("{}: {}", Place(), cause));
}

void TableReader::FailCell(int column, std::string_view expected) const {
  Fail(fmt::format("column {} ({}) is '{:.40}', not {}", columns_[column].position + 1,
                   WithoutUnit(columns_[column].name), Text(column), expected));
}

}  // namespace otolith
