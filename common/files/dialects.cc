#include "common/files/dialects.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "common/files/column_names.h"
#include "common/files/text.h"

namespace otolith {
namespace {

// Names are in lower case here, and without punctuation or the name of their message.
struct Dialect {
  std::string_view name;
  std::string_view signature;  // The columns by which it is known.
  // OLD=NEW. "header.stamp" wins over any other time, such as that of the logger.
  std::string_view renames;
};

constexpr std::string_view kInstance = "instance";

constexpr auto kDialects = std::to_array<Dialect>({
    {kMavlinkImuDialect, "xacc xgyro",
     "timeusec=header.stamp[us] timebootms=header.stamp[ms] id=instance"},
    // Its eph and epv are dilutions of precision, and its alt_ellipsoid may be 0.
    {"MAVLink's GPS_RAW_INT", "timeusec fixtype lat lon satellitesvisible",
     "timeusec=header.stamp[us] lat=lat[degE7] lon=lon[degE7] alt=height[mm] eph=hdop epv=vdop "
     "hacc=h_acc[mm] vacc=v_acc[mm] fixtype=autopilot_fix"},
    {"MAVLink's GLOBAL_POSITION_INT", "timebootms lat lon relativealt",
     "timebootms=header.stamp[ms] lat=lat[degE7] lon=lon[degE7] alt=height[mm]"},
    {"PX4's sensor_combined", "gyrorad0 accelerometerms20",
     "timestamp=header.stamp[us] gyrorad0=gyro_x gyrorad1=gyro_y gyrorad2=gyro_z "
     "accelerometerms20=accel_x accelerometerms21=accel_y accelerometerms22=accel_z"},
    {"PX4's sensor_gps", "svariancems fixtype",
     "timestamp=header.stamp[us] lat=lat[degE7] lon=lon[degE7] alt=alt[mm] "
     "altellipsoid=height[mm] altitudeellipsoidm=height[m] fixtype=autopilot_fix"},
    {"ArduPilot's IMU", "timeus gyrx accx", "timeus=header.stamp[us] i=instance"},
    {"ArduPilot's GPS", "timeus status nsats lng",
     "timeus=header.stamp[us] i=instance status=autopilot_fix"},
    {"ROS's NavSatFix", "latitude statusstatus", "statusstatus=navsat_status"},
});

bool IsSpelled(std::string_view cell, std::string_view name) {
  return std::ranges::any_of(TailsOf(cell),
                             [&](std::string_view tail) { return LettersAndDigits(tail) == name; });
}

void ApplyDialect(const std::vector<std::string>& header, Translation& translation) {
  const auto place_of = [&](std::string_view name) -> size_t {
    return std::ranges::find_if(header, [&](const auto& cell) { return IsSpelled(cell, name); }) -
           header.begin();
  };
  const auto* dialect = std::ranges::find_if(kDialects, [&](const Dialect& candidate) {
    return std::ranges::all_of(Words(candidate.signature),
                               [&](const auto& name) { return place_of(name) < header.size(); });
  });
  if (dialect == kDialects.end()) return;
  translation.dialect = dialect->name;
  for (const std::string& rename : Words(dialect->renames)) {
    const size_t equals = rename.find('=');
    const size_t place = place_of(rename.substr(0, equals));
    if (place == header.size()) continue;
    translation.names[place] = rename.substr(equals + 1);
    if (translation.names[place] == kInstance) translation.instance = place;
  }
}

// Two columns whose names differ only in ending as seconds and as a smaller unit, such as
// "header.stamp.sec" and "header.stamp.nanosec". Of several pairs, a stamp wins.
void JoinTimePair(const std::vector<std::string>& header, Translation& translation) {
  constexpr size_t kWidestSearched = 200;
  std::vector<std::string> plain;
  std::ranges::transform(header, std::back_inserter(plain), LettersAndDigits);
  plain.resize(std::min(plain.size(), kWidestSearched));
  std::optional<size_t> seconds;
  for (size_t i = 0; i < plain.size(); ++i) {
    for (const std::string& ending : Words("sec secs second seconds s")) {
      if (!plain[i].ends_with(ending)) continue;
      const std::string stem = plain[i].substr(0, plain[i].size() - ending.size());
      const bool stamp = stem.ends_with("stamp");
      const bool time = stem.empty() || stem == "t" || stem == "tv" || stem.ends_with("time");
      if (!stamp && (seconds || !time)) continue;
      for (const std::string& small : Words("nano n micro u")) {
        const auto other = std::ranges::find(plain, fmt::format("{}{}{}", stem, small, ending));
        if (other == plain.end()) continue;
        seconds = i;
        translation.fraction = {
            static_cast<size_t>(other - plain.begin()),
            small.starts_with('n') ? TimeUnit::kNanoseconds : TimeUnit::kMicroseconds};
      }
    }
  }
  if (!seconds) return;
  translation.names[*seconds] = "header.stamp [s]";
  translation.names[translation.fraction->column] = "fraction";
}

}  // namespace

Translation Translate(const std::vector<std::string>& header) {
  Translation translation{header};
  ApplyDialect(header, translation);
  JoinTimePair(translation.names, translation);
  return translation;
}

}  // namespace otolith
