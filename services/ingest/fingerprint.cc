#include "services/ingest/fingerprint.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "common/wire/sensors.h"

namespace otolith::ingest {
namespace {

// These count with any value, and all other settings of the simulator only if they are changed.
constexpr std::array kAlwaysCounted{"duration_s",
                                    "rest_s",
                                    "seed",
                                    "width",
                                    "height",
                                    "motion",
                                    "lens",
                                    "bumper",
                                    "camera_rate_hz",
                                    "imu_rate_hz",
                                    "time_offset_s",
                                    "mounting_error_deg",
                                    "mounting_error_m",
                                    "gnss",
                                    "ins",
                                    "fix_sigma_m",
                                    "fix_outlier_share",
                                    "fix_latency_s",
                                    "trouble",
                                    "trouble_start_s",
                                    "trouble_s"};

std::string SimulationOf(const Settings& settings) {
  constexpr std::string_view kSection = "simulator.";
  std::string text;
  for (const SettingDescription& setting : Describe(settings)) {
    if (!setting.key.starts_with(kSection)) continue;
    if (std::ranges::count(kAlwaysCounted, setting.key.substr(kSection.size())) > 0) {
      text += setting.value;
    } else if (setting.value != ValueOf({}, setting.key)) {
      text += setting.key + setting.value;
    }
  }
  return text;
}

}  // namespace

std::string Fingerprint(const SourceRequest& request, Rig rig, const Settings& settings) {
  rig.body_from_wheel.reset();  // A live rig has them, whether or not they ever speak.
  // Released versions passed over these in a calibration.
  rig.imu_axes = {};
  for (Camera& camera : rig.cameras) camera.readout_s = 0;
  std::string units;
  for (const char* key : {"ingest.gyro_unit", "ingest.accel_unit"}) {
    if (ValueOf(settings, key) != ValueOf({}, key)) units += key + ValueOf(settings, key);
  }
  const std::string text = request.source + (request.resumed ? "resumed" : "") +
                           ToProto(rig).SerializeAsString() + (request.paced ? "live" : "") +
                           request.cameras + units +
                           (request.source == "demo" ? SimulationOf(settings) : "");
  return fmt::format("{:016x}", std::hash<std::string>()(text));
}

}  // namespace otolith::ingest
