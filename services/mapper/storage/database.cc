#include "services/mapper/storage/database.h"

#include <sqlite3.h>

#include <system_error>

namespace otolith::mapper {
namespace {

void Check(int code, sqlite3* database) {
  if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE) return;
  std::string what = sqlite3_errmsg(database);
  if (const int cause = sqlite3_system_errno(database);
      cause != 0 && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN))
    what = std::generic_category().message(cause);
  throw DatabaseError(what, code);
}

}  // namespace

bool DatabaseError::is_of_content() const {
  return code_ == SQLITE_CORRUPT || code_ == SQLITE_NOTADB || code_ == SQLITE_ERROR;
}

Database::Statement::Statement(sqlite3_stmt* statement) : statement_(statement, sqlite3_finalize) {}

Database::Statement& Database::Statement::Bind(int parameter, std::int64_t number) {
  Check(sqlite3_bind_int64(statement_.get(), parameter, number),
        sqlite3_db_handle(statement_.get()));
  return *this;
}

Database::Statement& Database::Statement::Bind(int parameter, std::string_view blob) {
  Check(sqlite3_bind_blob64(statement_.get(), parameter, blob.data(), blob.size(), SQLITE_STATIC),
        sqlite3_db_handle(statement_.get()));
  return *this;
}

bool Database::Statement::Step() {
  const int code = sqlite3_step(statement_.get());
  Check(code, sqlite3_db_handle(statement_.get()));
  if (code == SQLITE_DONE) sqlite3_reset(statement_.get());
  return code == SQLITE_ROW;
}

std::int64_t Database::Statement::Number(int column) const {
  return sqlite3_column_int64(statement_.get(), column);
}

std::string_view Database::Statement::Bytes(int column) const {
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_.get(), column));
  if (bytes == nullptr) return "";
  return {bytes, static_cast<size_t>(sqlite3_column_bytes(statement_.get(), column))};
}

Database::Database(const std::filesystem::path& file) : database_(nullptr, sqlite3_close) {
  constexpr int kPatienceMs = 10'000;  // With another process that is reading or writing it.
  sqlite3* opened = nullptr;
  // As an absolute path it cannot be taken for a URI, or for ":memory:".
  const int code = sqlite3_open_v2(absolute(file).c_str(), &opened, SQLITE_OPEN_READWRITE, nullptr);
  database_.reset(opened);
  Check(code, opened);
  sqlite3_busy_timeout(opened, kPatienceMs);
}

Database::Statement Database::Prepare(const std::string& sql) {
  sqlite3_stmt* statement = nullptr;
  Check(sqlite3_prepare_v2(database_.get(), sql.c_str(), -1, &statement, nullptr), database_.get());
  return Statement(statement);
}

void Database::Execute(const std::string& sql) {
  Check(sqlite3_exec(database_.get(), sql.c_str(), nullptr, nullptr, nullptr), database_.get());
}

void Database::RollBack() noexcept {
  sqlite3_exec(database_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
}

}  // namespace otolith::mapper
