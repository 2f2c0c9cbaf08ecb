#pragma once

#include <Eigen/Core>

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "common/files/line_reader.h"
#include "common/sensors/time.h"

namespace otolith {

// Reads a table of stamped rows, one row at a time.
//
// Cells are separated by semicolons (and then may have decimal commas), commas, tabs or spaces,
// and may be quoted. Blank lines and lines that begin with '#' are passed over, as is text above
// the first row. Every error is an InputError that names the file and the line.
class TableReader {
 public:
  // The accessors' `column` is an index into `columns`. If a header has all these names (units in
  // brackets aside) it decides where they are. Otherwise they are the file's first columns.
  // The last `optional_columns` are there only if a header names them.
  TableReader(std::filesystem::path file, std::vector<std::string> columns,
              int optional_columns = 0);

  // Moves to the next row. Returns false at the end of the file.
  bool Next();

  bool IsBlank(int column) const;  // Empty, NaN or past the end of the row.
  const std::string& Text(int column) const;
  double Number(int column) const;           // Always finite.
  Eigen::Vector3d Vector(int column) const;  // Three columns from this one on.
  Nanoseconds TimeInNanoseconds(int column) const;
  Nanoseconds TimeInSeconds(int column) const;  // Exact for up to nine decimals.

  // Throws an InputError about the current row.
  [[noreturn]] void Fail(std::string_view cause) const;

  std::string Place() const { return lines_.Place(); }
  size_t row_index() const { return rows_ - 1; }  // Of the current row, from 0.

 private:
  void Split(std::string_view line);
  void TryAsHeader();
  [[noreturn]] void FailCell(int column, std::string_view expected) const;

  LineReader lines_;
  std::vector<std::string> names_;
  std::vector<size_t> positions_;
  size_t required_;
  std::string line_;
  std::vector<std::string> cells_;
  bool decimal_comma_ = false;
  size_t header_width_ = 0;  // 0 without a header that names the columns.
  bool in_rows_ = false;
  size_t rows_ = 0;
};

}  // namespace otolith
