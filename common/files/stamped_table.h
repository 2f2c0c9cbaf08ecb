#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "common/files/table_log.h"
#include "common/files/table_reader.h"
#include "common/runtime/errors.h"

namespace otolith {

struct TableExtent {
  std::filesystem::path file;
  std::uint32_t rows = 0;  // The sound ones.
  std::uint32_t bad_rows = 0;
  Nanoseconds first = 0;
  Nanoseconds last = 0;

  Nanoseconds shortest_gap = 0;
  Nanoseconds longest_gap = 0;

  double RateHz() const { return (rows - 1) / ToSeconds(std::max<Nanoseconds>(last - first, 1)); }
};

// The sound rows of a table, in increasing time. A Row has a `time`.
template <typename Row>
class StampedTable {
 public:
  using Parser = std::function<Row(const TableReader&)>;  // Throws InputError for a bad row.

  // Reads the file through once, so that its bad rows are reported, and an unusable file is
  // refused with an InputError, before a run begins. No row is kept.
  StampedTable(const std::filesystem::path& file, const TableLayout& layout, Parser parse,
               TableLog& log)
      : open_([=] { return TableReader(file, layout); }),
        parse_(std::move(parse)),
        cursor_{open_()},
        extent_{file} {
    std::uint32_t& bad = extent_.bad_rows;
    std::string first_problem;
    const auto on_bad = [&](const std::string& message) {
      if (++bad == 1) first_problem = message;
      log.BadRow(message);
    };
    Cursor scan{open_()};
    while (const std::optional<Row> row = Advance(scan, on_bad)) {
      if (extent_.rows++ == 0) extent_.first = extent_.last = row->time;
      const Nanoseconds gap = row->time - extent_.last;

      extent_.shortest_gap = extent_.rows <= 2 ? gap : std::min(extent_.shortest_gap, gap);
      extent_.longest_gap = std::max(extent_.longest_gap, gap);
      extent_.last = row->time;
    }
    if (const std::string_view dialect = scan.table.dialect(); !dialect.empty())
      log.Explain(fmt::format("{}: a table of {}", file.string(), dialect));
    for (const std::string& remark : scan.table.remarks()) log.Note(remark);
    if (extent_.rows + bad == 0) throw InputError(file.string() + ": the file has no rows");
    const std::uint32_t faults = bad - (layout.stamps_may_repeat ? scan.repeats : 0);
    if (extent_.rows == 0 || TooManyBad(faults, extent_.rows + faults)) {
      throw InputError(fmt::format("{} (the first of {} bad rows among {}, which is too many){}",
                                   first_problem, bad, extent_.rows + bad,
                                   first_problem.find("duplicate") == std::string::npos
                                       ? ""
                                       : "; have the stamps been rounded, as by a spreadsheet?"));
    }
  }

  const TableExtent& extent() const { return extent_; }

  void Rewind() { cursor_ = {open_()}; }

  std::optional<Row> Next() {
    return Advance(cursor_, [](const std::string& /*reported_already*/) {});
  }

 private:
  struct PlacedRow {
    Row row;
    std::string place;
  };

  struct Cursor {
    TableReader table;
    std::deque<PlacedRow> ahead;
    Nanoseconds time = -1;
    Nanoseconds step = 0;  // Up to that time. 0 until there is one.
    std::uint32_t repeats = 0;
  };

  static bool IsFarOff(Nanoseconds gap, Nanoseconds usual_step) {
    return gap > 60 * kSecond && gap / 1000 > usual_step;
  }

  static bool IsLongBefore(Nanoseconds time, const std::deque<PlacedRow>& ahead) {
    if (ahead.size() < 3) return false;
    const Nanoseconds gap = std::min(ahead[0].row.time, ahead[1].row.time) - time;
    return IsFarOff(gap, std::abs(ahead[2].row.time - ahead[1].row.time));
  }

  template <typename OnBad>
  void ReadAhead(Cursor& cursor, const OnBad& on_bad) const {
    while (cursor.ahead.size() < 8 && cursor.table.Next()) {
      try {
        cursor.ahead.push_back({parse_(cursor.table), cursor.table.Place()});
      } catch (const InputError& error) {
        on_bad(error.what());
      }
    }
  }

  template <typename OnBad>
  std::optional<Row> Advance(Cursor& cursor, const OnBad& on_bad) const {
    for (ReadAhead(cursor, on_bad); !cursor.ahead.empty(); ReadAhead(cursor, on_bad)) {
      PlacedRow next = std::move(cursor.ahead.front());
      cursor.ahead.pop_front();
      const Nanoseconds time = next.row.time;
      // A few stamps that jump ahead are the bad rows, and not all the sound ones after them.
      const auto overtaken = [&](const PlacedRow& later) {
        return later.row.time > cursor.time && later.row.time < time;
      };
      if (time <= cursor.time) {
        cursor.repeats += time == cursor.time ? 1 : 0;
        on_bad(next.place + ": " + WhyOutOfOrder(time, cursor.time));
      } else if (2 * std::ranges::count_if(cursor.ahead, overtaken) > std::ssize(cursor.ahead)) {
        on_bad(
            fmt::format("{}: the time {} is later than those below it, which go backward from it",
                        next.place, time));
      } else if (cursor.time < 0 && IsLongBefore(time, cursor.ahead)) {
        on_bad(fmt::format("{}: the time {} is long before those below it", next.place, time));
      } else if (cursor.ahead.empty() && cursor.step > 0 &&
                 IsFarOff(time - cursor.time, cursor.step)) {
        on_bad(fmt::format("{}: the time {} is long after those above it", next.place, time));
      } else {
        cursor.step = cursor.time < 0 ? 0 : time - cursor.time;
        cursor.time = time;
        return std::move(next.row);
      }
    }
    return std::nullopt;
  }

  std::function<TableReader()> open_;
  Parser parse_;
  Cursor cursor_;
  TableExtent extent_;
};

// All of a StampedTable's rows at once, with one warning for the bad ones. Most must be sound.
template <typename Row>
std::vector<Row> ReadSoundRows(const std::filesystem::path& file, const TableLayout& layout,
                               typename StampedTable<Row>::Parser parse,
                               const WarningHandler& warn) {
  struct FirstProblemLog final : TableLog {
    void BadRow(const std::string& message) override {
      if (problem.empty()) problem = message;
    }
    void Note(const std::string& message) const override { warn(message); }

    WarningHandler warn;
    std::string problem;
  } log;
  log.warn = warn;
  StampedTable<Row> table(file, layout, std::move(parse), log);
  if (const TableExtent& extent = table.extent(); extent.bad_rows > 0) {
    const std::string count =
        fmt::format("bad rows: {} of {}", extent.bad_rows, extent.bad_rows + extent.rows);
    if (extent.rows <= extent.bad_rows)
      throw InputError(fmt::format("{} ({}, which is too many)", log.problem, count));
    warn(fmt::format("{} ({}, which are skipped)", log.problem, count));
  }
  std::vector<Row> rows;
  while (std::optional<Row> row = table.Next()) rows.push_back(std::move(*row));
  return rows;
}

}  // namespace otolith
