#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

struct sqlite3;
struct sqlite3_stmt;

namespace otolith::mapper {

// In SQLite's own words.
class DatabaseError : public std::runtime_error {
 public:
  DatabaseError(const std::string& what, int code) : std::runtime_error(what), code_(code) {}
  // Whether the fault lies in what the file holds, and not in reaching it.
  bool is_of_content() const;

 private:
  int code_;
};

// A narrow front for SQLite. All throws DatabaseError.
class Database {
 public:
  class Statement {
   public:
    // The parameters count from 1. A blob must outlive the step.
    Statement& Bind(int parameter, std::int64_t number);
    Statement& Bind(int parameter, std::string_view blob);
    // Returns whether there is a row. After the last, the statement can be used again.
    bool Step();
    std::int64_t Number(int column) const;
    std::string_view Bytes(int column) const;

   private:
    friend class Database;
    explicit Statement(sqlite3_stmt* statement);

    std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
  };

  // The file must exist. It is opened for writing if it can be, which changes nothing by itself but
  // to undo a transaction that a crash has cut short.
  explicit Database(const std::filesystem::path& file);

  Statement Prepare(const std::string& sql);
  void Execute(const std::string& sql);
  void RollBack() noexcept;

 private:
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_;
};

}  // namespace otolith::mapper
