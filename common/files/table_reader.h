#pragma once

#include <Eigen/Core>

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "common/files/dialects.h"
#include "common/files/line_reader.h"
#include "common/files/stamps.h"

namespace otolith {

// What a format expects of a table.
struct TableLayout {
  // If a header has all these names, or synonyms, it decides where they are, and a unit that it
  // gives is converted to the one here. Without a header they are the file's first columns. A
  // header that has other names in their places is refused.
  std::vector<std::string> columns;
  // Unless it is 0, the first column is a time, and rows are usually about this far apart.
  double period_s = 0;
  // So many at the end are there only if a header names them or, without one, a row has them all.
  int optional_columns = 0;
  // Whether each of those stands alone. Without a header, a row may then end after any of them.
  bool singly_optional = false;
  // Further optional columns, which only a header can place. They are numbered after `columns`.
  std::vector<std::string> named_columns;
  // By column: the factor to its unit here, where that is known better than a header says.
  std::map<int, double> factors;
  // Whether any number of rows may repeat the stamp before. They are still reported and skipped.
  bool stamps_may_repeat = false;
};

// Reads a table one row at a time, however it was saved: see LineReader and SplitCells.
//
// Blank lines and lines that begin with '#' are passed over, as is text above the first row. Every
// error is an InputError that names the file and the line.
class TableReader {
 public:
  // Looks at the first rows for the unit of the times. Refuses them if they have lost their digits.
  TableReader(const std::filesystem::path& file, const TableLayout& layout);

  // Moves to the next row. Returns false at the end of the file.
  bool Next();

  const std::string& FirstCell() const { return cells_.front(); }
  size_t width() const { return cells_.size(); }

  // `column` is an index into the layout's.
  bool Has(int column) const;      // Whether the table has it, going by its first rows.
  bool IsBlank(int column) const;  // Empty, NaN or past the end of the row.
  const std::string& Text(int column) const;
  double Number(int column) const;           // Always finite.
  Eigen::Vector3d Vector(int column) const;  // Three columns from this one on.
  Nanoseconds Time() const;

  // Throws an InputError about the current row.
  [[noreturn]] void Fail(std::string_view cause) const;

  std::string Place() const { return lines_.Place(); }
  size_t row_index() const { return rows_ - 1; }  // Of the current row, from 0.

  std::string_view dialect() const { return translation_.dialect; }  // Of the header so far.

  // What the user should know of how the file has been read so far.
  const std::vector<std::string>& remarks() const { return remarks_; }

 private:
  struct Column {
    std::string name;
    size_t position = 0;
    std::string header;  // Its cell there, if a header placed it.
    double factor = 1;
  };

  // The likeliest header above the rows, among the lines that do not name all columns.
  struct StrayHeader {
    size_t width = 0;
    size_t known = 0;        // How many of the columns it names.
    bool separated = false;  // By more than spaces.
    std::string place;
    std::string complaint;  // Empty if the columns may be taken by their places all the same.
  };

  bool IsFirstRow() const;
  bool IsOfAnotherSensor();
  void NoteStrayHeader(const std::vector<std::string>& header, const std::vector<Column>& named);
  std::vector<std::string> CellsOfHeader() const;
  bool TryAsHeader(const std::vector<std::string>& header);
  std::vector<std::string> RemarksOnUnusedColumns() const;
  bool TryAsUnits();
  void BeginRows();
  void StudyTimes(const std::filesystem::path& file, const TableLayout& layout);
  [[noreturn]] void FailCell(int column, std::string_view expected) const;

  LineReader lines_;
  std::vector<Column> columns_;
  size_t required_;
  size_t placed_;  // How many have a place without a header.
  bool singly_optional_;
  std::map<int, double> factors_;
  TimeUnit unit_ = TimeUnit::kSeconds;
  std::vector<std::string> remarks_;
  std::string line_;
  std::vector<std::string> cells_;
  size_t most_cells_ = 0;         // As in the header or else the first rows. 0 if it is not known.
  size_t widest_row_ = SIZE_MAX;  // Of the first rows, if they were studied.
  std::vector<std::string> header_;      // Empty without one that names all columns.
  Translation translation_;              // Of that.
  std::optional<std::string> instance_;  // The sensor whose rows are read, if there are several.
  bool told_of_instances_ = false;
  StrayHeader stray_header_;
  size_t rows_ = 0;
};

}  // namespace otolith
