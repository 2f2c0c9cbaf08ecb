#include "common/files/table_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <span>
#include <utility>

#include "common/files/cells.h"
#include "common/files/column_names.h"
#include "common/files/ros2_csv.h"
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

bool IsSeparated(const std::string& line) {
  return Trim(line).find_first_of(",;\t") != std::string::npos;
}

// Below a header: a unit, or a rule such as "---".
bool IsDecoration(const std::string& cell) {
  const std::string name = fmt::format("[{}]", Trim(cell, "[]()-=_ "));
  return name == "[]" || HasKnownUnit(name) || ParseTimeUnit(UnitIn(name)).has_value();
}

bool IsImageName(const std::string& cell) {
  const std::string extension = Lowercase(std::filesystem::path(cell).extension().string());
  return extension == ".png" || extension == ".jpg" || extension == ".jpeg";
}

// A wrong time or file name shows itself, whereas one measurement passes for another.
bool IsMeasurement(const std::string& column) {
  return FindColumn({column}, "timestamp").empty() && FindColumn({column}, "filename").empty();
}

}  // namespace

TableReader::TableReader(const std::filesystem::path& file, const TableLayout& layout)
    : lines_(file),
      required_(layout.columns.size() - layout.optional_columns),
      placed_(layout.columns.size()),
      singly_optional_(layout.singly_optional),
      factors_(layout.factors) {
  for (const std::string& name : layout.columns)
    columns_.push_back({name, columns_.size() < required_ ? columns_.size() : kNowhere});
  for (const std::string& name : layout.named_columns) columns_.push_back({name, kNowhere});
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
    // Below a header, even a line that has no number is a row, and is counted as a bad one.
    const bool passed_over =
        above_rows &&
        (header_.empty() || std::ranges::any_of(cells_, IsDecoration) || columns_.size() == 1);
    if (passed_over || comment || IsOfAnotherSensor()) continue;
    if (rows_++ == 0) BeginRows();
    if (lines_.unterminated() && last_length > 2 * cells_.back().size() + 4)
      remarks_.push_back(Place() + ": the file seems to have been cut off within this row");
    return true;
  }
  return false;
}

void TableReader::BeginRows() {
  if (!header_.empty()) return;
  if (const auto implied = HeaderOfRos2Row(cells_); !implied.empty() && TryAsHeader(implied))
    return;
  if (cells_.size() == placed_ || singly_optional_) {
    for (size_t i = 0; i < placed_; ++i) columns_[i].position = i;
  }
  // A row may be shorter than its header, since blank cells at its end do not count.
  const StrayHeader& stray = stray_header_;
  const bool is_header = cells_.size() == stray.width
                             ? stray.separated || stray.known > 0 || !IsSeparated(line_)
                             : stray.separated && stray.known > 0 && stray.width >= required_;
  if (!is_header || columns_.size() == 1) return;
  if (!stray.complaint.empty()) throw InputError(stray.complaint);
  std::vector<std::string_view> names;
  const size_t taken = singly_optional_ ? std::min(stray.width, placed_) : required_;
  for (const Column& column : std::span(columns_).first(taken)) names.push_back(column.name);
  remarks_.push_back(
      fmt::format("{}: not all of this header's names are known, so the columns are taken as {}",
                  stray.place, fmt::join(names, ", ")));
}

// A title may have a number or two in it.
bool TableReader::IsFirstRow() const {
  const auto numbers = std::ranges::count_if(cells_, BeginsLikeNumber) +
                       std::ranges::count_if(cells_, IsMissingNumber);
  const size_t first = columns_.front().position;
  return 2 * numbers > std::ssize(cells_) ||
         (first < cells_.size() && ParseCell(cells_[first]).has_value()) ||
         std::ranges::any_of(cells_, IsImageName) ||
         (numbers > 0 && !header_.empty() && cells_.size() >= required_);
}

// The sensor of the first row is the one that is read.
bool TableReader::IsOfAnotherSensor() {
  const size_t column = translation_.instance.value_or(kNowhere);
  if (column >= cells_.size() || !ParseCell(cells_[column])) return false;
  if (!instance_) instance_ = cells_[column];
  if (ParseCell(cells_[column]) == ParseCell(*instance_)) return false;
  if (!std::exchange(told_of_instances_, true)) {
    remarks_.push_back(fmt::format(
        "{}: the table has several sensors, and only the rows whose '{}' is {} are used", Place(),
        header_[column], *instance_));
  }
  return true;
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

// `named` has the places that the header gives, which are not enough.
void TableReader::NoteStrayHeader(const std::vector<std::string>& header,
                                  const std::vector<Column>& named) {
  StrayHeader stray{header.size(), 0, IsSeparated(line_), Place()};
  const Column* moved = nullptr;
  const Column* unclear = nullptr;
  const Column* misnamed = nullptr;
  for (size_t i = (singly_optional_ ? placed_ : required_); i-- > 0;) {
    const Column& column = named[i];
    const bool found = column.position != kNowhere;
    stray.known += found ? 1 : 0;
    if (found && column.position != i) moved = &column;
    if (i >= required_ || (found && FindColumn(header, column.name).size() <= 1)) continue;
    unclear = &column;
    if (i < header.size() && IsMeasurement(column.name) && !IsPlaceholder(header[i], i))
      misnamed = &column;
  }
  if (moved != nullptr && unclear != nullptr) {
    stray.complaint = fmt::format(
        "{}: the header has '{:.40}' in column {}, which is not its usual place, and "
        "does not say which column is '{}'; give exactly one that name",
        Place(), header[moved->position], moved->position + 1, WithoutUnit(unclear->name));
  } else if (misnamed != nullptr && (stray.separated || stray.known > 0)) {
    const size_t place = misnamed - named.data();
    std::vector<std::string_view> names;
    names.reserve(required_);
    for (const Column& column : std::span(named).first(required_)) names.push_back(column.name);
    stray.complaint = fmt::format(
        "{}: the header has '{:.40}' in column {}, and does not say which column is '{}'; name the "
        "columns {}, or remove this line if they are those, in this order",
        Place(), header[place], place + 1, WithoutUnit(misnamed->name), fmt::join(names, ", "));
  }
  // A remark or a row of units below a header does not take its place.
  if (!stray_header_.separated || stray.known > stray_header_.known ||
      (stray.known == stray_header_.known && stray.width >= stray_header_.width))
    stray_header_ = std::move(stray);
}

bool TableReader::TryAsHeader(const std::vector<std::string>& header) {
  Translation translation = Translate(header);
  std::vector<Column> named = columns_;
  bool complete = true;
  for (size_t i = 0; i < named.size(); ++i) {
    Column& column = named[i];
    const std::vector<size_t> places = FindColumn(translation.names, column.name);
    column.position = places.empty() ? kNowhere : places.front();
    column.header = places.empty() ? "" : translation.names[column.position];
    complete = complete && (i >= required_ || places.size() == 1);
  }
  if (!complete) {
    if (rows_ == 0) NoteStrayHeader(header, named);
    return false;
  }
  columns_ = std::move(named);
  translation_ = std::move(translation);
  most_cells_ = header.size();
  const auto remark = [&, first = std::exchange(header_, header).empty()](const std::string& text) {
    if (first) remarks_.push_back(Place() + ": " + text);
  };
  for (Column& column : columns_) {
    const std::optional<double> factor = UnitFactor(column.header, column.name);
    column.factor = factor.value_or(1);
    if (!factor && !factors_.contains(static_cast<int>(&column - columns_.data())))
      remark(fmt::format("the unit of '{:.40}' is unknown, and taken as in '{}'", column.header,
                         column.name));
  }
  for (const std::string& text : RemarksOnUnusedColumns()) remark(text);
  return true;
}

std::vector<std::string> TableReader::RemarksOnUnusedColumns() const {
  const std::span placed = std::span(columns_).first(placed_);
  const auto lacking = std::ranges::find(placed, kNowhere, &Column::position);
  // A message has many fields, and none of them is misnamed.
  if (header_.size() <= required_ || lacking == placed.end() || !dialect().empty()) return {};
  if (!singly_optional_) {
    if (columns_[required_].position != kNowhere) return {};
    return {fmt::format("there is no '{}', so the further columns are not used", lacking->name)};
  }
  std::vector<std::string> unused;
  for (size_t i = 0; i < header_.size(); ++i) {
    if (translation_.fraction && translation_.fraction->column == i) continue;
    if (!header_[i].empty() && std::ranges::count(columns_, i, &Column::position) == 0)
      unused.push_back(fmt::format("'{:.40}'", header_[i]));
  }
  if (unused.empty()) return {};
  std::vector<std::string_view> known;
  known.reserve(placed_);
  for (const Column& column : placed) known.push_back(WithoutUnit(column.name));
  return {fmt::format("not using {:.200}; the known columns are {}",
                      fmt::to_string(fmt::join(unused, ", ")), fmt::join(known, ", "))};
}

void TableReader::StudyTimes(const std::filesystem::path& file, const TableLayout& layout) {
  constexpr size_t kStudiedRows = 40;
  TableLayout untimed = layout;
  untimed.period_s = 0;
  TableReader ahead(file, untimed);
  std::vector<double> times;
  std::vector<double> steps;
  std::vector<size_t> widths;
  std::string repeated;
  double resolution = INFINITY;
  while (ahead.rows_ < kStudiedRows && ahead.Next()) {
    widths.push_back(ahead.cells_.size());
    if (ahead.IsBlank(0) || ahead.translation_.fraction) continue;
    const std::string& text = ahead.cells_[ahead.columns_[0].position];
    const std::optional<double> time = ParseCell(text);
    if (!time) continue;
    if (!times.empty() && *time > times.back()) steps.push_back(*time - times.back());
    if (!times.empty() && *time == times.back() && repeated.empty())
      repeated = fmt::format("{}: the time '{:.40}'", ahead.Place(), text);
    times.push_back(*time);
    resolution = std::min(resolution, ResolutionOf(text));
  }
  if (layout.stamps_may_repeat) repeated.clear();
  if (times.size() > 2 && 4 * steps.size() < times.size() - 1 && !repeated.empty()) {
    throw InputError(repeated +
                     " stands in row after row: the stamps have lost their precision, as when a "
                     "spreadsheet has rounded them; export the original again, with that column "
                     "as text");
  }

  const TimeUnit usual = ParseTimeUnit(UnitIn(columns_[0].name)).value_or(TimeUnit::kSeconds);
  const TimeUnit declared = ParseTimeUnit(UnitIn(ahead.columns_[0].header)).value_or(usual);
  unit_ = declared;
  if (!widths.empty()) widest_row_ = std::ranges::max(widths);
  if (times.empty()) return;
  if (const size_t width = Median(widths); layout.optional_columns == 0 || width >= placed_)
    most_cells_ = width;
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

bool TableReader::Has(int column) const {
  return columns_[column].position < std::min(widest_row_, kNowhere);
}

bool TableReader::IsBlank(int column) const {
  const size_t position = columns_[column].position;
  if (position >= cells_.size()) return true;
  const std::string cell = Lowercase(cells_[position]);
  return cell.empty() || cell == "nan" || cell == "-nan";  // printf shows a NaN's sign.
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
  const auto given = factors_.find(column);
  const double factor = given == factors_.end() ? columns_[column].factor : given->second;
  const double number = ParseCell(Text(column)).value_or(NAN) * factor;
  if (!std::isfinite(number)) FailCell(column, "a finite number");
  return number;
}

Eigen::Vector3d TableReader::Vector(int column) const {
  return {Number(column), Number(column + 1), Number(column + 2)};
}

Nanoseconds TableReader::Time() const {
  const TimeUnit unit = translation_.fraction ? TimeUnit::kSeconds : unit_;
  const std::optional<Nanoseconds> time = ParseStamp(Text(0), unit);
  if (!time) FailCell(0, fmt::format("a time in {}", NameOf(unit)));
  if (!translation_.fraction) return *time;

  const auto [column, fraction_unit] = *translation_.fraction;
  const std::string text = column < cells_.size() ? cells_[column] : "";
  const std::optional<Nanoseconds> fraction = ParseStamp(text, fraction_unit);
  if (fraction && *fraction < kSecond && *time % kSecond == 0) return *time + *fraction;
  // The two columns may also be one time in two units.
  if (fraction && std::abs(*fraction - *time) < kSecond) return *fraction;
  Fail(fmt::format("column {} ({:.40}) is '{:.40}', not a part of a second in {}", column + 1,
                   header_[column], text, NameOf(fraction_unit)));
}

void TableReader::Fail(std::string_view cause) const {
  throw InputError(fmt::format("{}: {}", Place(), cause));
}

void TableReader::FailCell(int column, std::string_view expected) const {
  Fail(fmt::format("column {} ({}) is '{:.40}', not {}", columns_[column].position + 1,
                   WithoutUnit(columns_[column].name), Text(column), expected));
}

}  // namespace otolith
