#include "services/mapper/storage/map_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <libdeflate.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <system_error>

#include "common/files/read_file.h"
#include "common/files/write_file.h"
#include "common/runtime/errors.h"
#include "services/mapper/storage/records.h"

namespace otolith::mapper {
namespace {

constexpr std::string_view kApplication = "OtMp";  // SQLite's application_id.

[[noreturn]] void Refuse(const std::filesystem::path& file, const std::string& why) {
  throw InputError(file.string() + ": " + why);
}

// SQLite is shown only what says in its first bytes that it is a map.
void RequireMapHeader(const std::filesystem::path& file) {
  constexpr size_t kApplicationOffset = 68;
  std::filebuf buffer;
  OpenForReading(file, buffer);
  std::string head(kApplicationOffset + kApplication.size(), '\0');
  buffer.sgetn(head.data(), std::ssize(head));
  if (!head.starts_with("SQLite format 3") || !head.ends_with(kApplication))
    Refuse(file, "this is not an Otolith map");
}

// SQLite has no checksums of its own. The id counts, so that a record cannot pass for another.
std::int64_t ChecksumOf(std::int64_t id, std::string_view record) {
  return libdeflate_crc32(static_cast<std::uint32_t>(id), record.data(), record.size());
}

// Returns the number of rows.
std::uint64_t ReadTable(Database& database, const std::string& table,
                        const std::function<void(KeyframeId, std::string_view)>& read) {
  Database::Statement rows =
      database.Prepare("SELECT id, record, crc FROM " + table + " ORDER BY id");
  std::uint64_t count = 0;
  for (; rows.Step(); ++count) {
    if (ChecksumOf(rows.Number(0), rows.Bytes(1)) != rows.Number(2))
      throw InputError("a checksum is wrong");
    read(rows.Number(0), rows.Bytes(1));
  }
  return count;
}

void WriteRow(Database::Statement& insert, std::int64_t id, const std::string& record) {
  insert.Bind(1, id).Bind(2, record).Bind(3, ChecksumOf(id, record)).Step();
}

Database::Statement InsertInto(Database& database, const std::string& table) {
  return database.Prepare("REPLACE INTO " + table + " VALUES (?, ?, ?)");
}

std::int64_t FormatOf(Database& database) {
  Database::Statement version = database.Prepare("PRAGMA user_version");
  return version.Step() ? version.Number(0) : 0;
}

Map ReadTables(Database& database) {
  if (Database::Statement check = database.Prepare("PRAGMA quick_check(1)");
      !check.Step() || check.Bytes(0) != "ok")
    throw InputError("its pages do not fit together");
  Map map;
  std::uint64_t count = 0;
  const auto header = [&](KeyframeId /*id*/, std::string_view bytes) {
    count = ReadHeader(bytes, map);
  };
  const auto keyframe = [&](KeyframeId id, std::string_view bytes) {
    ReadKeyframe(id, bytes, map);
  };
  const auto points = [&](KeyframeId id, std::string_view bytes) { ReadPoints(id, bytes, map); };
  if (ReadTable(database, "header", header) != 1 ||
      ReadTable(database, "keyframes", keyframe) != count ||
      ReadTable(database, "points", points) != count)
    throw InputError("records are missing");
  return map;
}

Map Open(const std::filesystem::path& file, std::optional<Database>& database) {
  std::int64_t format = 0;
  try {
    database.emplace(file);
    database->Execute("BEGIN");
    format = FormatOf(*database);
    if (format < 1) throw InputError("it has no format");
    if (format <= kMapFormat) {
      Map map = ReadTables(*database);
      database->Execute("COMMIT");
      return map;
    }
  } catch (const DatabaseError& error) {
    Refuse(file, (error.is_of_content() ? "the map is damaged: " : "cannot open the map: ") +
                     std::string(error.what()));
  } catch (const InputError& error) {
    Refuse(file, std::string("the map is damaged: ") + error.what());
  }
  Refuse(file,
         fmt::format("the map has format {}, and this Otolith reads up to {}; use a newer one",
                     format, kMapFormat));
}

void WriteEmptyMap(const std::filesystem::path& file) {
  { const OutputFile empty(file); }
  Database database(file);
  std::uint32_t application = 0;
  for (const char letter : kApplication) application = application << 8 | letter;
  database.Execute(fmt::format(
      "PRAGMA auto_vacuum = FULL; BEGIN; PRAGMA application_id = {}; PRAGMA user_version = {}",
      application, kMapFormat));
  for (const char* table : {"header", "keyframes", "points"}) {
    database.Execute(
        fmt::format("CREATE TABLE {} (id INTEGER PRIMARY KEY, record BLOB, crc INTEGER)", table));
  }
  Database::Statement insert = InsertInto(database, "header");
  WriteRow(insert, 0, HeaderRecord({}));
  database.Execute("COMMIT");
}

// The file appears whole or not at all, and never in the place of one that has appeared meanwhile.
void Create(const std::filesystem::path& file) {
  if (file.has_parent_path()) MakeFolder(file.parent_path());
  const std::filesystem::path draft = fmt::format("{}.{}.tmp", file.string(), gettid());
  std::error_code ignored;
  try {
    WriteEmptyMap(draft);
    if (renameat2(AT_FDCWD, draft.c_str(), AT_FDCWD, file.c_str(), RENAME_NOREPLACE) != 0 &&
        errno != EEXIST && !exists(file))
      std::filesystem::rename(draft, file);  // Some file systems know only this.
  } catch (const std::runtime_error& error) {
    remove(draft, ignored);
    const auto* system = dynamic_cast<const std::system_error*>(&error);
    Refuse(file,
           "cannot make the map: " + (system != nullptr ? system->code().message() : error.what()));
  }
  remove(draft, ignored);
}

std::shared_ptr<void> LockForWriting(const std::filesystem::path& file) {
  const int descriptor = open(file.c_str(), O_RDWR | O_CLOEXEC);
  if (descriptor < 0) {
    Refuse(file, "cannot write the map: " + std::generic_category().message(errno) +
                     "; --localize only reads it");
  }
  std::shared_ptr<void> lock(nullptr, [descriptor](void* /*none*/) { close(descriptor); });
  if (flock(descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    Refuse(file, "another mapper is writing to this map; --localize only reads it");
  return lock;
}

}  // namespace

Map ReadMap(const std::filesystem::path& file) {
  RequireMapHeader(file);
  std::optional<Database> database;
  return Open(file, database);
}

MapFile::MapFile(std::filesystem::path file, Map& map) : file_(std::move(file)) {
  if (std::error_code error; !exists(file_, error)) Create(file_);
  RequireMapHeader(file_);
  lock_ = LockForWriting(file_);
  map = Open(file_, database_);
  for (const auto& [id, keyframe] : map.keyframes)
    saved_[id] = {KeyframeRecord(keyframe), keyframe.points};
}

void MapFile::Save(const Map& map) {
  Database& database = database_.value();
  std::map<KeyframeId, Saved> now;
  try {
    database.Execute("BEGIN IMMEDIATE");
    WriteChanges(map, now);
    database.Execute("COMMIT");
  } catch (const DatabaseError& error) {
    database.RollBack();
    throw std::runtime_error(fmt::format("cannot write {}: {}", file_.string(), error.what()));
  }
  saved_ = std::move(now);
}

void MapFile::WriteChanges(const Map& map, std::map<KeyframeId, Saved>& now) {
  Database& database = database_.value();
  for (const std::string table : {"keyframes", "points"}) {
    Database::Statement remove = database.Prepare("DELETE FROM " + table + " WHERE id = ?");
    for (const auto& [id, saved] : saved_) {
      if (!map.keyframes.contains(id)) remove.Bind(1, static_cast<std::int64_t>(id)).Step();
    }
  }
  Database::Statement keyframes = InsertInto(database, "keyframes");
  Database::Statement points = InsertInto(database, "points");
  for (const auto& [id, keyframe] : map.keyframes) {
    const auto known = saved_.find(id);
    const Saved& one = now[id] = {KeyframeRecord(keyframe), keyframe.points};
    if (known == saved_.end() || known->second.record != one.record)
      WriteRow(keyframes, id, one.record);
    if (known == saved_.end() || known->second.points != one.points)
      WriteRow(points, id, PointsRecord(*one.points));
  }
  Database::Statement header = InsertInto(database, "header");
  WriteRow(header, 0, HeaderRecord(map));
}

}  // namespace otolith::mapper
