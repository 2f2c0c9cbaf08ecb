#pragma once

#include <fmt/core.h>

#include <functional>
#include <optional>
#include <utility>

#include "common/files/table_reader.h"
#include "common/runtime/errors.h"
#include "services/ingest/sources/skip_log.h"

namespace otolith::ingest {

struct TableExtent {
  std::uint32_t rows = 0;
  Nanoseconds first = 0;
  Nanoseconds last = 0;
  Nanoseconds longest_gap = 0;
};

// The sound rows of a table, in increasing time. A Row has a `time`.
template <typename Row>
class StampedTable {
 public:
  using Parser = std::function<Row(const TableReader&)>;  // Throws InputError for a bad row.

  // Reads the file through once, so that its bad rows are reported, and an unusable file is
  // refused with an InputError, before a run begins. No row is kept.
  StampedTable(const std::filesystem::path& file, const std::vector<std::string>& columns,
               Parser parse, SkipLog& log)
      : parse_(std::move(parse)), cursor_{{file, columns}} {
    std::uint32_t bad = 0;
    std::string first_problem;
    const auto on_bad = [&](const char* message) {
      if (++bad == 1) first_problem = message;
      log.BadRow(message);
    };
    Cursor scan{{file, columns}};
    while (const std::optional<Row> row = Advance(scan, on_bad)) {
      if (extent_.rows++ == 0) extent_.first = extent_.last = row->time;
      extent_.longest_gap = std::max(extent_.longest_gap, row->time - extent_.last);
      extent_.last = row->time;
    }
    if (extent_.rows + bad == 0) throw InputError(file.string() + ": the file has no rows");
    if (extent_.rows == 0 || TooManyBad(bad, extent_.rows + bad)) {
      throw InputError(fmt::format("{} (the first of {} bad rows among {}, which is too many)",
                                   first_problem, bad, extent_.rows + bad));
    }
  }

  const TableExtent& extent() const { return extent_; }

  std::optional<Row> Next() {
    return Advance(cursor_, [](const char* /*reported_already*/) {});
  }

 private:
  struct Cursor {
    TableReader table;
    Nanoseconds time = -1;
  };

  template <typename OnBad>
  std::optional<Row> Advance(Cursor& cursor, const OnBad& on_bad) const {
    while (cursor.table.Next()) {
      try {
        Row row = parse_(cursor.table);
        if (row.time <= cursor.time) {
          cursor.table.Fail(
              fmt::format("the time {} is not later than {} above it", row.time, cursor.time));
        }
        cursor.time = row.time;
        return row;
      } catch (const InputError& error) {
        on_bad(error.what());
      }
    }
    return std::nullopt;
  }

  Parser parse_;
  Cursor cursor_;
  TableExtent extent_;
};

}  // namespace otolith::ingest
