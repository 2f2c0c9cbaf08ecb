#include "common/config/settings.h"

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <type_traits>

#include "common/files/text.h"
#include "common/files/yaml_file.h"
#include "common/runtime/errors.h"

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

std::vector<Setting> Bind(Settings& settings) {
  auto& [s, t, e] = settings;
  return {
      Ranged("simulator.duration_s", s.duration_s, 0.1, 86400, "Length of the simulated flight."),
      Ranged("simulator.rest_s", s.rest_s, 0, 86400,
             "Time at rest before it. With 0 it begins in full motion."),
      Ranged("simulator.seed", s.seed, 0, 1'000'000'000,
             "Chooses the scene, the path, the biases and the noise."),
      Ranged("simulator.width", s.width, 160, 4096, "Image width in pixels."),
      Ranged("simulator.height", s.height, 120, 4096, "Image height in pixels."),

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

      Choice("estimator.solver", e.solver, {"structured", "ceres"},
             "What minimizes the window's cost. Both use the same factors."),
      Ranged("estimator.max_iterations", e.max_iterations, 1, 100,
             "Most solver steps for one frame."),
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
      Choice("estimator.fej", e.fej, {"false", "true"},
             "Whether states in the prior keep their first estimates for all Jacobians."),
      Choice("estimator.gauge_anchor", e.gauge_anchor, {"false", "true"},
             "Whether the first prior fixes position and yaw. Covariances need it."),
      Ranged("estimator.threads", e.threads, 1, 64,
             "Threads that build the normal equations. The result does not depend on it."),
      Ranged("estimator.pixel_sigma_px", e.pixel_sigma_px, 0.01, 10,
             "Standard deviation of a tracked position."),
      Ranged("estimator.outlier_px", e.outlier_px, 0.1, 100,
             "An observation with a larger reprojection error is removed."),
      Ranged("estimator.gyro_noise_scale", e.gyro_noise_scale, 0.01, 1000,
             "Multiplies the calibration's gyro noise, which leaves out vibration."),
      Ranged("estimator.accel_noise_scale", e.accel_noise_scale, 0.01, 1000,
             "The same for the accelerometer."),
      Ranged("estimator.bias_walk_scale", e.bias_walk_scale, 0.01, 1000,
             "The same for both biases' random walks."),
      Ranged("estimator.history_s", e.history_s, 0.1, 3600,
             "How far back the state at a given time can be asked for."),
  };
}

const Setting& Find(const std::vector<Setting>& table, std::string_view key) {
  const auto setting = std::ranges::find_if(
      table, [&](const Setting& candidate) { return candidate.description.key == key; });
  if (setting == table.end()) {
    throw InputError(fmt::format("unknown setting '{}'; `otolith settings` lists them", key));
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

}  // namespace

Settings LoadSettings(const SettingSources& sources) {
  Settings settings;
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

std::vector<SettingDescription> Describe(Settings settings) {
  std::vector<SettingDescription> descriptions;
  for (const Setting& setting : Bind(settings)) descriptions.push_back(setting.description);
  return descriptions;
}

std::string ValueOf(Settings settings, const std::string& key) {
  return Find(Bind(settings), key).description.value;
}

}  // namespace otolith
