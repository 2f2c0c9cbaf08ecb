#pragma once

#include <functional>
#include <string>

namespace otolith {

using WarningHandler = std::function<void(const std::string&)>;

// Is told what a StampedTable finds wrong with its file.
class TableLog {
 public:
  virtual ~TableLog() = default;

  virtual void BadRow(const std::string& message) = 0;           // The row is skipped.
  virtual void Note(const std::string& message) const = 0;       // On what is in doubt.
  virtual void Explain(const std::string& /*message*/) const {}  // On how the file was read.
};

}  // namespace otolith
