#include "services/ingest/calibration/keys.h"

#include <fmt/core.h>

#include <algorithm>

#include "common/files/spelling.h"
#include "common/files/text.h"

namespace otolith::ingest {
namespace {

constexpr size_t kMostKeyRemarks = 20;

void NoteKeys(const YamlValue& map, std::string_view wanted, std::string_view others,
              bool only_misspelt, GivenCalibration& given) {
  const std::vector<std::string> all = Words(wanted);
  const std::vector<std::string> known = Words(fmt::format("{} {}", wanted, others));
  std::vector<std::string> absent = all;
  std::erase_if(absent, [&](const std::string& key) { return map.Has(key); });
  for (const YamlValue& member : map.Members()) {
    if (std::ranges::count(known, member.name()) > 0) continue;
    std::string nearest = NearestWord(member.name(), absent);
    const bool misspelt = IsMisspelling(member.name(), nearest);
    if (!misspelt && only_misspelt) continue;
    if (!misspelt) nearest = NearestWord(member.name(), all);
    if (given.unknown_keys.size() == kMostKeyRemarks) {
      given.unknown_keys.push_back(member.Place() + ": further unknown keys are not listed");
    } else if (given.unknown_keys.size() < kMostKeyRemarks) {
      given.unknown_keys.push_back(fmt::format(
          "{}: the key '{:.60}' is unknown, and not used; {} '{}'{}", member.Place(), member.name(),
          misspelt ? "did you mean" : "the nearest known one is", nearest, misspelt ? "?" : ""));
    }
  }
}

}  // namespace

void NoteUnknownKeys(const YamlValue& map, std::string_view known, GivenCalibration& given) {
  NoteKeys(map, known, "", false, given);
}

void NoteMisspeltKeys(const YamlValue& map, std::string_view read, GivenCalibration& given,
                      std::string_view lookalikes) {
  NoteKeys(map, read, lookalikes, true, given);
}

}  // namespace otolith::ingest
