#include "common/config/settings.h"

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <map>
#include <type_traits>

#include "common/files/spelling.h"
#include "common/files/text.h"
#include "common/files/yaml_file.h"
#include "common/runtime/errors.h"
#include "common/sensors/mode.h"

namespace otolith {
namespace {

// A setting, bound to its field.
struct Setting {
  SettingDescription description;
  std::function<bool(std::string_view)> assign;  // False if the text is not allowed.
};

template <typename T>
Setting Ranged(const char* key, T& field, std::type_identity_t<T> min, std::type_identity_t<T> max,
               const char* meaning) {
  const char* kind = std::is_integral_v<T> ? "a whole number" : "a number";
  return {{key, fmt::to_string(field), fmt::format("{} from {} to {}", kind, min, max), meaning},
          [&field, min, max](std::string_view text) {
            const std::optional<T> number = Parse<T>(text);
            if (!number || *number < min || *number > max) return false;
            field = *number;
            return true;
          }};
}

// `names` are in the order of T's values.
template <typename T>
Setting Choice(const char* key, T& field, const std::vector<std::string>& names,
               const char* meaning) {
  return {
      {key, names[static_cast<size_t>(field)], fmt::to_string(fmt::join(names, " or ")), meaning},
      [&field, names](std::string_view text) {
        const auto name = std::ranges::find(names, Lowercase(text));
        if (name != names.end()) field = static_cast<T>(name - names.begin());
        return name != names.end();
      }};
}

Setting Switch(const char* key, bool& field, const char* meaning) {
  return Choice(key, field, {"false", "true"}, meaning);
}

// A setting that may also be "auto". `bind` binds one that may not.
template <typename T, typename Bind>
Setting OrAuto(std::optional<T>& field, Bind bind) {
  T shown = field.value_or(T{});
  SettingDescription description = bind(shown).description;
  description.allowed = "auto or " + description.allowed;
  if (!field) description.value = "auto";
  return {description, [&field, bind](std::string_view text) {
            T value{};
            const bool automatic = Lowercase(text) == "auto";
            if (!automatic && !bind(value).assign(text)) return false;
            field = automatic ? std::nullopt : std::optional(value);
            return true;
          }};
}

Setting Ranged(const char* key, std::optional<double>& field, double min, double max,
               const char* meaning) {
  return OrAuto(field, [=](double& value) { return Ranged(key, value, min, max, meaning); });
}

Setting Switch(const char* key, std::optional<bool>& field, const char* meaning) {
  return OrAuto(field, [=](bool& value) { return Switch(key, value, meaning); });
}

Setting Folder(const char* key, std::string& field, const char* meaning) {
  return {{key, fmt::format("{:?}", field), "a folder, or nothing", meaning},
          [&field](std::string_view text) {
            field = Trim(text, "\"");
            return true;
          }};
}

// A key that has a unit ends in it.
std::string UnitOf(std::string_view key) {
  const std::map<std::string_view, const char*> units{{"s", "seconds"},
                                                      {"m", "metres"},
                                                      {"mps", "metres a second"},
                                                      {"deg", "degrees"},
                                                      {"hz", "hertz"},
                                                      {"px", "pixels"},
                                                      {"width", "pixels"},
                                                      {"height", "pixels"},
                                                      {"gate", "standard deviations"},
                                                      {"gradient", "grey levels a pixel"}};
  const auto unit = units.find(key.substr(key.find_last_of("._") + 1));
  return unit == units.end() ? "" : unit->second;
}

std::vector<Setting> BindSimulator(SimulatorSettings& s) {
  return {
      Ranged("simulator.duration_s", s.duration_s, 0.1, 86400, "Length of the simulated flight."),
      Ranged("simulator.rest_s", s.rest_s, 0, 86400,
             "Time at rest before it. With 0 it begins in full motion."),
      Ranged("simulator.seed", s.seed, 0, 1'000'000'000,
             "Chooses the scene, the path, the biases and the noise."),
      Ranged("simulator.width", s.width, 160, 4096, "Image width in pixels."),
      Ranged("simulator.height", s.height, 120, 4096, "Image height in pixels."),
      Choice(
          "simulator.motion", s.motion, {"flight", "drive", "cruise", "circle"},
          "Swaying about all axes, level laps, to and fro on a line at a steady speed, or round a "
          "circle at a steady 2 m/s."),
      Choice("simulator.lens", s.lens,
             {"radtan", "equidistant", "unified", "extended_unified", "double_sphere", "rational",
              "fov"},
             "The lens model. Those from equidistant to double_sphere see about 190 degrees."),
      Switch("simulator.bumper", s.bumper, "Whether a part of the robot is in view, and masked."),
      Ranged("simulator.cameras", s.cameras, 2, kMaxCameras,
             "After the front pair they look left, right and back, and then pair up with those. "
             "multi-imu makes 4 of 2."),
      Ranged("simulator.camera_rate_hz", s.camera_rate_hz, 1, 200, "Frames a second."),
      Ranged("simulator.imu_rate_hz", s.imu_rate_hz, 10, 2000, "IMU samples a second."),
      Ranged("simulator.time_offset_s", s.time_offset_s, -1, 1,
             "The IMU's clock less the cameras'. The calibration says 0."),
      Ranged("simulator.mounting_error_deg", s.mounting_error_deg, 0, 180,
             "How far the calibration has each camera turned from the truth."),
      Ranged("simulator.mounting_error_m", s.mounting_error_m, 0, 1, "And how far moved."),
      Ranged("simulator.readout_s", s.readout_s, -0.1, 0.1,
             "Readout time of a rolling shutter. The calibration says 0."),
      Switch("simulator.gnss", s.gnss,
             "Whether there is a 5 Hz GNSS receiver. imu-gnss implies it."),
      Switch("simulator.ins", s.ins, "Whether there is a 5 Hz INS, for attitude and velocity."),
      Ranged("simulator.fix_sigma_m", s.fix_sigma_m, 0.001, 100, "Noise of a GNSS position."),
      Ranged("simulator.fix_outlier_share", s.fix_outlier_share, 0, 1,
             "The part of the positions that is wrong by tens of metres."),
      Ranged("simulator.fix_latency_s", s.fix_latency_s, 0, 60, "How late fixes arrive."),
      Choice("simulator.wheel", s.wheel, {"none", "forward", "planar", "full"},
             "What the 50 Hz wheels give: nothing, vx, vx and wz, or vx, vy, vz and wz."),
      Ranged("simulator.wheel_scale", s.wheel_scale, 0.5, 2, "What they read, over the truth."),
      Choice("simulator.trouble", s.trouble,
             {"none", "stop", "blank_wall", "pure_rotation", "darkness", "left_covered",
              "left_missing", "right_missing", "moving_object", "imu_gap", "saturation",
              "imu_fault", "fix_outage", "wheel_slip", "pair_missing", "false_fixes"},
             "What goes wrong for a while."),
      Ranged("simulator.trouble_start_s", s.trouble_start_s, 0, 86400, "When it begins."),
      Ranged("simulator.trouble_s", s.trouble_s, 0, 86400, "How long it lasts."),
  };
}

std::vector<Setting> BindTracker(TrackerSettings& t) {
  return {

      Ranged("tracker.features", t.features, 20, 5000,
             "Cells in the grid. Each empty cell gets a new corner."),
      Ranged("tracker.min_corner_gradient", t.min_corner_gradient, 0.1, 100,
             "Least gradient of a corner in its weaker direction, in grey levels per pixel."),
      Ranged("tracker.min_correlation", t.min_correlation, 0, 1,
             "Least normalized correlation of a patch with its match."),
      Ranged("tracker.max_backward_error_px", t.max_backward_error_px, 0.01, 10,
             "How far a match, followed backwards, may end from its start."),
      Ranged("tracker.max_epipolar_error_px", t.max_epipolar_error_px, 0.01, 20,
             "How far a stereo match may be from its epipolar line."),
  };
}

std::vector<Setting> BindWindow(EstimatorSettings& e) {
  return {

      Choice("estimator.solver", e.solver, {"structured", "ceres"},
             "What minimizes the window's cost. Both use the same factors."),
      Ranged("estimator.max_iterations", e.max_iterations, 1, 100,
             "Most solver steps for one frame."),
      Ranged("estimator.solve_period_s", e.solve_period_s, 0, 1,
             "Longest time between two solves of the window. Frames in between are located by its "
             "landmarks."),
      Choice("estimator.window", e.window, {"keyframe", "two_way"},
             "The policy that decides what leaves the window."),
      Ranged("estimator.keyframes", e.keyframes, 2, 50, "Keyframes that the window keeps."),
      Ranged("estimator.recent_frames", e.recent_frames, 1, 20,
             "Newest frames that the keyframe policy keeps with velocity and biases."),
      Ranged("estimator.settling_s", e.settling_s, 0, 1e9,
             "How long after the start that policy lets keyframes keep velocity and biases too."),
      Ranged(
          "estimator.keyframe_overlap", e.keyframe_overlap, 0, 1,
          "A frame that shares less than this part of its tracks with the last keyframe is one."),
      Ranged("estimator.keyframe_parallax_px", e.keyframe_parallax_px, 0.1, 1000,
             "So is one whose tracks have moved this far on average, rotation aside."),
      Choice("estimator.marginalization", e.marginalization, {"schur", "square_root", "discard"},
             "How the prior is computed. discard keeps none, for comparison."),
      Switch("estimator.marginalize_tracked", e.marginalize_tracked,
             "Whether the prior also takes the old observations of landmarks that are still "
             "tracked. auto is true unless calibrate=off."),
      Switch(
          "estimator.fej", e.fej,
          "Whether all factors take their Jacobians for the prior's states where the prior does."),
      Switch("estimator.gauge_anchor", e.gauge_anchor,
             "Whether the first prior fixes position and yaw. Covariances need it."),
      Ranged("estimator.threads", e.threads, 1, 64,
             "Threads that build the normal equations. The result does not depend on it."),
      Ranged("estimator.pixel_sigma_px", e.pixel_sigma_px, 0.01, 10,
             "Standard deviation of a tracked position. auto measures it or, with calibrate=off, "
             "is 0.4."),
      Ranged("estimator.outlier_px", e.outlier_px, 0.1, 100,
             "An observation with a larger reprojection error is removed, unless most of its "
             "frame's are large. A measured pixel noise lowers it to six standard deviations."),
      Ranged("estimator.gyro_noise_scale", e.gyro_noise_scale, 0.01, 1000,
             "Multiplies the calibration's gyro noise. auto measures the noise or, with "
             "calibrate=off or no camera, is 7."),
      Ranged("estimator.accel_noise_scale", e.accel_noise_scale, 0.01, 1000,
             "The same for the accelerometer, with 7.5."),
      Ranged(
          "estimator.mono_noise_scale", e.mono_noise_scale, 0.01, 1000,
          "Multiplies both again without a stereo pair. auto is 0.45 where they are not measured."),
      Ranged("estimator.bias_walk_scale", e.bias_walk_scale, 0.01, 1000,
             "Multiplies both biases' random walks."),
      Ranged("estimator.max_correction_mps", e.max_correction_mps, 0.01, 1e9,
             "How fast a correction enters the served position. auto is 1 or, with calibrate=off, "
             "at once."),
      Ranged("estimator.history_s", e.history_s, 0.1, 3600,
             "How far back the state at a given time can be asked for."),
  };
}

std::vector<Setting> BindSensors(EstimatorSettings& e) {
  return {
      Choice("estimator.calibrate", e.calibrate, {"auto", "off"},
             "auto estimates what the data shows to be wrong, and measures the noise. off takes "
             "all as given."),
      Switch(
          "estimator.calibrate_extrinsics", e.calibrate_extrinsics,
          "Whether the cameras' extrinsics are estimated. auto leaves it to estimator.calibrate."),
      Switch("estimator.calibrate_time_offset", e.calibrate_time_offset,
             "The same for the offset between the cameras' and the IMU's clocks."),
      Switch("estimator.calibrate_readout", e.calibrate_readout,
             "The same for the readout time of a rolling shutter."),
      Switch("estimator.calibrate_lenses", e.calibrate_lenses,
             "The same for focal lengths, principal points and radial distortion."),
      Switch("estimator.calibrate_imu", e.calibrate_imu, "The same for the IMU's scales and axes."),
      Switch("estimator.find_camera_rotation", e.find_camera_rotation,
             "Whether the cameras' rotation on the IMU is unknown. It is found, then estimated."),
      Ranged("estimator.extrinsics_sigma_deg", e.extrinsics_sigma_deg, 0.001, 10,
             "Standard deviation of a camera's given rotation."),
      Ranged("estimator.extrinsics_sigma_m", e.extrinsics_sigma_m, 0.0001, 10,
             "The same for its position."),
      Ranged("estimator.time_offset_sigma_s", e.time_offset_sigma_s, 0.00001, 0.1,
             "The same for the given time offset."),
      Ranged("estimator.fix_gate", e.fix_gate, 1, 1000,
             "A fix that is more standard deviations from its prediction is rejected."),
      Ranged("estimator.max_fix_delay_s", e.max_fix_delay_s, 0.1, 10,
             "So is one that arrives later than this."),
      Ranged("estimator.wheel_sigma_mps", e.wheel_sigma_mps, 0.001, 10,
             "Standard deviation of the wheels' velocity, as a mean over a tenth of a second."),
      Ranged("estimator.wheel_sideways_mps", e.wheel_sideways_mps, 0.001, 100,
             "The same for vy or vz where the wheels do not give it, and it is taken for zero."),
      Ranged("estimator.wheel_scale_sigma", e.wheel_scale_sigma, 0.0001, 0.5,
             "Standard deviation of the wheels' scale before it is estimated: 0.03 is 3%."),
      Ranged("estimator.wheel_gate", e.wheel_gate, 1, 1000,
             "A velocity that is more standard deviations from its prediction is taken for slip."),
      Ranged("estimator.max_blind_s", e.max_blind_s, 0.5, 1e9,
             "How long the IMU alone may carry a rig with cameras before it is lost."),
      Ranged("estimator.max_outage_s", e.max_outage_s, 0.5, 1e9,
             "The same for a rig without cameras."),
  };
}

std::vector<Setting> Bind(Settings& settings) {
  std::vector<Setting> table{
      Choice("preset", settings.preset, {"none", "low_power"},
             "Other defaults for some settings. low_power halves the CPU time.")};
  for (const std::vector<Setting>& part :
       {BindSimulator(settings.simulator), BindTracker(settings.tracker),
        BindWindow(settings.estimator), BindSensors(settings.estimator)}) {
    table.insert(table.end(), part.begin(), part.end());
  }
  table.push_back(Folder("estimator.checkpoint_dir", settings.checkpoint_dir,
                         "Where the estimator saves what it needs to go on after a crash."));
  table.push_back(Switch("ingest.mend_stamps", settings.mend_stamps,
                         "Whether jittery stamps are evened out and repeated images dropped. auto "
                         "follows estimator.calibrate."));
  table.push_back(Ranged(
      "ingest.image_period_s", settings.image_period_s, 0, 0.5,
      "Time between the frames whose images are used, on a rig with an IMU. auto is 0 or, with "
      "preset=low_power, 0.2, and 0.25 for one camera."));
  table.push_back(Choice("ingest.gyro_unit", settings.imu_units.gyro,
                         {"auto", "rad/s", "deg/s", "mrad/s"},
                         "The unit of the gyro's readings. auto is the one in a table's header, or "
                         "else rad/s."));
  table.push_back(Choice("ingest.accel_unit", settings.imu_units.accel, {"auto", "m/s2", "g", "mg"},
                         "The same for the accelerometer, with m/s2."));
  for (Setting& setting : table) setting.description.unit = UnitOf(setting.description.key);
  return table;
}

const Setting& Find(const std::vector<Setting>& table, std::string_view key) {
  const auto setting = std::ranges::find_if(
      table, [&](const Setting& candidate) { return candidate.description.key == key; });
  if (setting == table.end()) {
    std::vector<std::string> keys;
    keys.reserve(table.size());
    for (const Setting& known : table) keys.push_back(known.description.key);
    const std::string nearest = NearestWord(key, keys);
    throw InputError(fmt::format(
        "unknown setting '{}'; {}`otolith settings` lists them", key,
        IsMisspelling(key, nearest) ? fmt::format("the nearest is '{}', and ", nearest) : ""));
  }
  return *setting;
}

void Assign(const std::vector<Setting>& table, std::string_view key, std::string_view value) {
  const Setting& setting = Find(table, key);
  if (!setting.assign(value)) {
    throw InputError(
        fmt::format("{} must be {}, not '{}'", key, setting.description.allowed, value));
  }
}

void AssignFromYaml(const std::vector<Setting>& table, const YamlValue& value) {
  if (value.IsEmpty() && value.key().find('.') == std::string::npos) return;  // A bare section.
  const std::string text = value.Text();
  try {
    Assign(table, value.key(), text);
  } catch (const InputError& error) {
    throw InputError(value.Place() + ": " + error.what());
  }
}

Settings DefaultsOf(Preset preset) {
  Settings settings;
  // The window is still solved for each frame with images, and the calibration reviewed less often.
  if (preset == Preset::kLowPower) settings.estimator.solve_period_s = 0.29;
  return settings;
}

Settings Overridden(Settings settings, const SettingSources& sources) {
  const std::vector<Setting> table = Bind(settings);
  if (!sources.config_file.empty()) {
    for (const YamlValue& entry : YamlValue::Load(sources.config_file).Members()) {
      if (!entry.IsMap()) AssignFromYaml(table, entry);
      for (const YamlValue& member : entry.Members()) AssignFromYaml(table, member);
    }
  }
  for (const std::string_view assignment : sources.assignments) {
    const size_t equals = assignment.find('=');
    if (equals == std::string_view::npos) {
      throw InputError(fmt::format("--set takes KEY=VALUE, not '{}'", assignment));
    }
    Assign(table, Trim(assignment.substr(0, equals)), Trim(assignment.substr(equals + 1)));
  }
  return settings;
}

}  // namespace

// With one camera the solves are more of the cost, so it takes fewer frames to halve it.
double Settings::ImagePeriodS(bool mono) const {
  if (preset != Preset::kLowPower) return image_period_s.value_or(0);
  return image_period_s.value_or(mono ? 0.25 : 0.2);
}

Settings LoadSettings(const SettingSources& sources) {
  const Settings given = Overridden({}, sources);
  return given.preset == Preset::kNone ? given : Overridden(DefaultsOf(given.preset), sources);
}

std::vector<SettingDescription> Describe(Settings settings) {
  std::vector<SettingDescription> descriptions;
  for (const Setting& setting : Bind(settings)) descriptions.push_back(setting.description);
  return descriptions;
}

std::string ValueOf(Settings settings, const std::string& key) {
  return Find(Bind(settings), key).description.value;
}

}  // namespace otolith
