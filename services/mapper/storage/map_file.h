#pragma once

#include <filesystem>
#include <optional>

#include "services/mapper/map/map.h"
#include "services/mapper/storage/database.h"

namespace otolith::mapper {

constexpr int kMapFormat = 1;

// Throws InputError if the file is no map, is damaged or has a newer format.
Map ReadMap(const std::filesystem::path& file);

// A map's file, held against other writers. It always has the last whole state that was saved.
class MapFile {
 public:
  // Makes an empty map if there is no such file, and reads it into `map`. Throws InputError as
  // ReadMap does, and if it cannot be written or has another writer.
  MapFile(std::filesystem::path file, Map& map);

  // Writes what has changed. After a std::runtime_error, as on a full disk, it may be tried again.
  void Save(const Map& map);

 private:
  struct Saved {
    std::string record;
    std::shared_ptr<const MapPoints> points;
  };

  void WriteChanges(const Map& map, std::map<KeyframeId, Saved>& now);

  std::filesystem::path file_;
  // Closing any descriptor of a file drops SQLite's locks on it, so this one is closed last.
  std::shared_ptr<void> lock_;
  std::optional<Database> database_;
  std::map<KeyframeId, Saved> saved_;
};

}  // namespace otolith::mapper
