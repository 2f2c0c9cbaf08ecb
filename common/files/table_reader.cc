#include "common/files/table_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <span>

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

// A comma that is left in a cell was quoted, or is not the separator.
std::optional<double> ParseCell(std::string text) {
  std::ranges::replace(text, ',', '.');
  return Parse<double>(text);
}

}  // namespace

TableReader::TableReader(const std::filesystem::path& file, const TableLayout& layout)
    : lines_(file), required_(layout.columns.size() - layout.optional_columns) {
  for (const std::string& name : layout.columns)
    columns_.push_back({name, columns_.size() < required_ ? columns_.size() : kNowhere});
  if (layout.period_s > 0) StudyTimes(file, layout);
}

bool TableReader::Next() {
  while (lines_.Next(line_)) {
    cells_ = SplitCells(line_);
    if (cells_.empty()) continue;
    const bool comment = cells_.front().starts_with('#');
    const bool above_rows = rows_ == 0 && (comment || !IsFirstRow());
    // A header further down is that of a second file that was appended, or follows an odd title.
    const bool wordy = above_rows || std::ranges::none_of(cells_, BeginsLikeNumber);
    if ((wordy && TryAsHeader()) || above_rows || comment) continue;
    if (rows_++ == 0 && cells_.size() == unclear_header_.first)
      throw InputError(unclear_header_.second);
    return true;
  }
  return false;
}

// A title may have a number or two in it.
bool TableReader::IsFirstRow() const {
  const auto numbers = std::ranges::count_if(cells_, BeginsLikeNumber);
  const size_t first = columns_.front().position;
  return 2 * numbers > std::ssize(cells_) ||
         (first < cells_.size() && ParseCell(cells_[first]).has_value());
}

bool TableReader::TryAsHeader() {
  std::vector<std::string> header = cells_;
  if (header.front() == "#") header.erase(header.begin());
  std::vector<Column> named = columns_;
  const Column* moved = nullptr;
  const Column* unclear = nullptr;
  for (size_t i = 0; i < named.size(); ++i) {
    Column& column = named[i];
    const std::vector<size_t> places = FindColumn(header, column.name);
    column.position = places.empty() ? kNowhere : places.front();
    column.header = places.empty() ? "" : header[column.position];
    column.factor = UnitFactor(column.header, column.name);
    if (i >= required_) continue;
    if (places.size() != 1 && unclear == nullptr) unclear = &column;
    if (!places.empty() && places.front() != i && moved == nullptr) moved = &column;
  }
  if (unclear == nullptr) {
    columns_ = std::move(named);
    header_width_ = header.size();
    unclear_header_ = {};
  } else if (moved != nullptr && header_width_ == 0) {
    unclear_header_ = {
        header.size(),
        fmt::format("{}: the header has '{:.40}' in column {}, which is not its usual place, and "
                    "does not say which column is '{}'; give exactly one that name",
                    Place(), moved->header, moved->position + 1, WithoutUnit(unclear->name))};
  }
  return unclear == nullptr;
}

void TableReader::StudyTimes(const std::filesystem::path& file, const TableLayout& layout) {
  constexpr size_t kStudiedRows = 40;
  TableReader ahead(file, {layout.columns, 0, layout.optional_columns});
  std::vector<double> times;
  std::vector<double> steps;
  std::string repeated;
  while (ahead.rows_ < kStudiedRows && ahead.Next()) {
    if (ahead.IsBlank(0)) continue;
    const std::string& text = ahead.cells_[ahead.columns_[0].position];
    const std::optional<double> time = ParseCell(text);
    if (!time) continue;
    if (!times.empty() && *time > times.back()) steps.push_back(*time - times.back());
    if (!times.empty() && *time == times.back() && repeated.empty())
      repeated = fmt::format("{}: the time '{:.40}'", ahead.Place(), text);
    times.push_back(*time);
  }
  if (times.size() > 2 && 4 * steps.size() < times.size() - 1 && !repeated.empty()) {
    throw InputError(repeated +
                     " stands in row after row: the stamps have lost their precision, as when a "
                     "spreadsheet has rounded them; export the original again, with that column "
                     "as text");
  }

  const TimeUnit usual = ParseTimeUnit(UnitIn(columns_[0].name)).value_or(TimeUnit::kSeconds);
  const TimeUnit declared = ParseTimeUnit(UnitIn(ahead.columns_[0].header)).value_or(usual);
  if (times.empty()) return;
  unit_ = LikeliestUnit(Median(times), steps.empty() ? std::nullopt : std::optional(Median(steps)),
                        declared, layout.period_s);
  if (unit_ != declared) {
    remarks_.push_back(
        fmt::format("{}: going by their size and spacing, the times are in {}, not {}",
                    file.string(), NameOf(unit_), NameOf(declared)));
  }
}

bool TableReader::IsBlank(int column) const {
  const size_t position = columns_[column].position;
  return position >= cells_.size() || cells_[position].empty() ||
         Lowercase(cells_[position]) == "nan";
}

const std::string& TableReader::Text(int column) const {
  // A surplus cell means that the others may have moved, as when two rows run together.
  const bool too_wide = header_width_ > 0 && cells_.size() > header_width_;
  size_t needed = columns_[column].position + 1;
  for (const Column& one : std::span(columns_).first(required_))
    needed = std::max(needed, one.position + 1);
  if (needed > kNowhere)
    Fail(fmt::format("the header names no column '{}'", WithoutUnit(columns_[column].name)));
  if (too_wide || cells_.size() < needed) {
    Fail(fmt::format("expected {} columns, found {}", too_wide ? header_width_ : needed,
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
