#pragma once

#include <string>
#include <vector>

#include "common/config/estimator_settings.h"
#include "common/config/imu_units.h"
#include "common/config/simulator_settings.h"
#include "common/config/tracker_settings.h"

namespace otolith {

enum class Preset { kNone, kLowPower };

struct Settings {
  Preset preset = Preset::kNone;  // LoadSettings has applied it to the others.
  SimulatorSettings simulator;
  TrackerSettings tracker;
  EstimatorSettings estimator;
  // estimator.checkpoint_dir. All three services heed it: with it, any of them may be restarted.
  std::string checkpoint_dir;
  std::optional<bool> mend_stamps;       // ingest.mend_stamps
  std::optional<double> image_period_s;  // ingest.image_period_s
  ImuUnits imu_units;                    // ingest.gyro_unit and ingest.accel_unit

  bool MendsStamps() const { return mend_stamps.value_or(estimator.automatic()); }
  double ImagePeriodS(bool mono) const;
};

// Where the user's settings come from: --config and --set.
struct SettingSources {
  std::string config_file;               // YAML. Empty for none.
  std::vector<std::string> assignments;  // KEY=VALUE. These win over the file.
};

// What the sources give wins over the preset that they choose.
// Throws InputError for an unknown key or a value out of range.
Settings LoadSettings(const SettingSources& sources);

struct SettingDescription {
  std::string key;
  std::string value;
  std::string allowed;
  std::string meaning;
  std::string unit;  // Empty for a count, a ratio or a choice.
};

std::vector<SettingDescription> Describe(Settings settings);

// A setting's value, as --set would take it. The key must exist.
std::string ValueOf(Settings settings, const std::string& key);

}  // namespace otolith
