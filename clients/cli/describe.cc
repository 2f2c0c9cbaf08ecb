#include "clients/cli/describe.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "common/files/text.h"
#include "common/files/trajectory.h"
#include "common/sensors/mode.h"
#include "common/wire/geometry.h"
#include "common/wire/prior_file.h"

namespace otolith::cli {
namespace {

// "PHASE_TRACKING" becomes "tracking".
std::string Word(const std::string& enumerator) {
  return Lowercase(enumerator.substr(enumerator.find('_') + 1));
}

std::string Xyz(const v1::Vector3& v) {
  return fmt::format("{:8.4f} {:8.4f} {:8.4f}", v.x(), v.y(), v.z());
}

std::string Wxyz(const v1::Quaternion& q) {
  return fmt::format("{:8.4f} {:8.4f} {:8.4f} {:8.4f}", q.w(), q.x(), q.y(), q.z());
}

// The standard deviations of three rows of the covariance of a State or a MapPose.
std::string Sigmas(const auto& estimate, int first_row, double scale = 1) {
  const int side = std::lround(std::sqrt(estimate.covariance_size()));
  if (side * side != estimate.covariance_size() || side < first_row + 3) return "";
  const auto sigma = [&](int i) {
    return scale * std::sqrt(estimate.covariance((first_row + i) * (side + 1)));
  };
  return fmt::format("sigma {:.2g} {:.2g} {:.2g}", sigma(0), sigma(1), sigma(2));
}

std::string AttitudeSigmas(const auto& estimate) {
  const std::string sigmas = Sigmas(estimate, 3, 180 / std::numbers::pi);
  return sigmas.empty() ? "" : sigmas + " deg";
}

std::string Counted(std::uint32_t count, const char* one, const char* several) {
  return fmt::format("{} {}", count, count == 1 ? one : several);
}

std::string StageLine(const char* name, const v1::StageStatus& stage) {
  std::string line = fmt::format("{:11}{}", name, stage.frames());
  if (stage.source().frames() > 0) line += fmt::format(" of {}", stage.source().frames());
  line += " frames";
  if (stage.frames_dropped() > 0) line += fmt::format(", {} dropped", stage.frames_dropped());
  if (stage.finished()) line += ", finished";
  if (!stage.waiting_for().empty()) line += ", waiting for " + stage.waiting_for();
  for (const std::string& endpoint : stage.keyless_endpoints())
    line += fmt::format("\n{:11}anyone who can reach {} may feed it", "  keyless", endpoint);
  return line + '\n';
}

std::string Place(const v1::Geodetic& place) {
  return fmt::format("{:.8f} {:.8f} deg, {:.2f} m", place.latitude_deg(), place.longitude_deg(),
                     place.height_m());
}

std::string WheelScaleText(const v1::WheelScale& scale) {
  return fmt::format("speed {:.4f} (sigma {:.2g}), turn rate {:.4f} (sigma {:.2g})", scale.speed(),
                     scale.speed_sigma(), scale.turn_rate(), scale.turn_rate_sigma());
}

std::string EstimatorLines(const v1::Status& status) {
  std::string text;
  const auto line = [&](const char* name, const std::string& value) {
    text += fmt::format("{:11}{}\n", name, value);
  };
  if (!status.mode().empty()) line("mode", status.mode());
  if (status.mode() == NameOf(Mode::kMultiImu))
    line("cameras", std::to_string(status.calibration().rig().cameras_size()));
  if (status.health() != v1::HEALTH_UNSPECIFIED)
    line("health", Word(v1::Health_Name(status.health())));
  if (status.epoch() > 0) line("epoch", std::to_string(status.epoch()));
  if (status.losses() > 0)
    line("losses", fmt::format("{}, last because {}", status.losses(), status.last_loss()));
  if (!status.loss_advice().empty()) line("  cause", status.loss_advice());
  for (const v1::CalibrationFinding& finding : status.calibration().findings())
    line("found", finding.text());
  if (!status.calibration().findings().empty())
    line("", "keep that with `otolith calibration --save FILE`");
  if (!status.checkpoints().error().empty()) line("checkpoint", status.checkpoints().error());
  if (!status.output_error().empty()) line("output", status.output_error());
  if (status.has_fixes()) {
    const v1::FixStatus& fixes = status.fixes();
    line("fixes", fmt::format("{} used, {} rejected{}", fixes.used(), fixes.rejected(),
                              fixes.georeferenced() ? "" : "; no global pose yet"));
    if (fixes.disputed_m() > 0)
      line("  ignored", fmt::format("for {:.0f} s, since they are {:.0f} m from the odometry",
                                    fixes.disputed_s(), fixes.disputed_m()));
  }
  if (status.has_wheel()) {
    const v1::WheelStatus& wheel = status.wheel();
    line("wheels", fmt::format("{} used, {} rejected{}", wheel.used(), wheel.rejected(),
                               wheel.slipping() ? "; slipping" : ""));
  }
  if (status.calibration().has_wheel_scale())
    line("  scale", WheelScaleText(status.calibration().wheel_scale()));
  return text;
}

std::string MapSize(const v1::MapStatus& map) {
  std::string text = Counted(map.keyframes(), "keyframe", "keyframes") + ", " +
                     Counted(map.landmarks(), "landmark", "landmarks");
  if (map.stretches_apart() > 0)
    text += ", " + Counted(map.stretches_apart(), "stretch apart", "stretches apart");
  return text;
}

std::string LoopCount(const v1::MapStatus& map) {
  std::string text = Counted(map.loops(), "loop", "loops");
  if (map.loops_removed() > 0) text += fmt::format(" and {} taken out again", map.loops_removed());
  return text;
}

std::string MapSummary(const v1::RunSummary& summary) {
  const v1::MapStatus& map = summary.map();
  std::string text = fmt::format("map{}: {}\n", map.localize() ? ", only read" : "", MapSize(map));
  text += map.frames_located() == 0
              ? "never located in the map\n"
              : fmt::format("located in the map for {}, with {}\n",
                            Counted(map.frames_located(), "frame", "frames"), LoopCount(map));
  if (!map.error().empty()) text += "the mapper could not write: " + map.error() + '\n';
  return text;
}

std::string FactorLines(const v1::WindowSnapshot& window) {
  std::map<v1::WindowFactor::Kind, std::pair<int, double>> totals;
  for (const v1::WindowFactor& factor : window.factors()) {
    ++totals[factor.kind()].first;
    totals[factor.kind()].second += factor.cost();
  }
  std::string text =
      fmt::format("{} factors, cost {:.1f}\n", window.factors_size(), window.total_cost());
  for (const auto& [kind, total] : totals) {
    text += fmt::format("  {:5} {:13} cost {:.1f}\n", total.first,
                        Word(v1::WindowFactor::Kind_Name(kind)), total.second);
  }
  return text;
}

std::string NullSpaceLine(const v1::PriorReport& report) {
  if (report.null_space().empty()) return "none";
  std::vector<std::string> parts(report.free_gauge().begin(), report.free_gauge().end());
  const int others = report.null_space_size() - report.free_gauge_size();
  if (others > 0) parts.push_back(fmt::format("{} that move the blocks marked free", others));
  return fmt::format("{} directions: {}", report.null_space_size(), fmt::join(parts, ", "));
}

}  // namespace

std::string PhaseName(v1::Phase phase) { return Word(v1::Phase_Name(phase)); }

std::string Describe(const v1::Status& status) {
  std::string text = fmt::format("{:11}{}{}\n", "phase", PhaseName(status.phase()),
                                 status.paused() ? ", paused" : "");
  if (!status.error().empty()) text += fmt::format("{:11}{}\n", "error", status.error());
  return text + EstimatorLines(status) +
         fmt::format("{:11}{} in {:.1f} s, {} landmarks in view\n", "poses", status.poses(),
                     status.elapsed_s(), status.landmarks_in_view()) +
         StageLine("ingest", status.ingest()) + StageLine("tracker", status.tracker()) +
         StageLine("estimator", status.estimator()) +
         (status.has_mapper() ? StageLine("mapper", status.mapper()) : "") +
         (status.has_map() ? Describe(status.map()) : "");
}

std::string LocationText(const v1::MapStatus& map) {
  return (map.located() ? "located" : "not located") +
         (map.loops() > 0 ? ", " + Counted(map.loops(), "loop", "loops") : "");
}

std::string Describe(const v1::MapStatus& map) {
  std::string text;
  const auto line = [&](const char* name, const std::string& value) {
    text += fmt::format("{:11}{}\n", name, value);
  };
  line("map", map.file() + (map.localize() ? ", only read" : ""));
  line("  size", MapSize(map));
  line("  located", fmt::format("{}; {} so far", map.located() ? "yes" : "no",
                                Counted(map.frames_located(), "frame", "frames")));
  line("  closed", LoopCount(map) + (map.recognized_ns() == 0
                                         ? ""
                                         : fmt::format("; a place was last recognized at {} s",
                                                       FormatSeconds(map.recognized_ns()))));
  if (map.has_georeference()) line("  ENU at", Place(map.georeference().enu_origin()));
  if (!map.error().empty()) line("  error", map.error());
  return text;
}

std::string Describe(const v1::Map& map) {
  std::string text = Describe(map.status());
  if (map.loops().empty()) return text;
  text += fmt::format("\n{:>20}  {:>20}  {:>7}  {:>26}\n", "loop at [s]", "recognized [s]",
                      "matches", "position [m]");
  for (const v1::MapLoop& loop : map.loops()) {
    text += fmt::format("{:>20}  {:>20}  {:7}  {}{}\n", FormatSeconds(loop.timestamp_ns()),
                        FormatSeconds(loop.recognized_timestamp_ns()), loop.matches(),
                        Xyz(loop.map_from_body().position()),
                        loop.stretch() == 0 ? "" : fmt::format("  in stretch {}", loop.stretch()));
  }
  return text;
}

std::string Describe(const v1::State& state) {
  const auto line = [](const char* name, const std::string& value, const std::string& sigmas) {
    return sigmas.empty() ? fmt::format("{:22}{}\n", name, value)
                          : fmt::format("{:22}{:38}{}\n", name, value, sigmas);
  };
  const v1::Pose& pose = state.world_from_body();
  std::string global;
  if (state.has_global()) {
    global = line("ENU position [m]", Xyz(state.global().enu_from_body().position()), "") +
             line("ENU orientation", Wxyz(state.global().enu_from_body().orientation()), "");
  }
  if (state.global().has_position())
    global += line("lat, lon, height", Place(state.global().position()), "");
  std::string in_map;
  if (state.has_map()) {
    const v1::MapPose& map = state.map();
    in_map = line("map position [m]", Xyz(map.map_from_body().position()), Sigmas(map, 0)) +
             line("map orientation", Wxyz(map.map_from_body().orientation()), AttitudeSigmas(map));
  }
  return line("time [s]", FormatSeconds(state.timestamp_ns()), "") +
         line("health", Word(v1::Health_Name(state.health())), "") +
         line("position [m]", Xyz(pose.position()), Sigmas(state, 0)) +
         line("orientation [w x y z]", Wxyz(pose.orientation()), AttitudeSigmas(state)) +
         line("velocity [m/s]", Xyz(state.velocity_mps()), Sigmas(state, 6)) +
         line("turn rate [rad/s]", Xyz(state.angular_velocity_radps()), "") +
         line("gyro bias [rad/s]", Xyz(state.gyro_bias_radps()), Sigmas(state, 9)) +
         line("accel bias [m/s^2]", Xyz(state.accel_bias_mps2()), Sigmas(state, 12)) + in_map +
         global;
}

std::string Describe(const v1::Calibration& calibration) {
  const v1::Rig& rig = calibration.rig();
  std::string text;
  for (int i = 0; i < rig.cameras_size(); ++i) {
    const v1::CameraCalibration& camera = rig.cameras(i);
    std::string position = Xyz(camera.body_from_camera().position());
    std::string orientation = Wxyz(camera.body_from_camera().orientation());
    if (i < calibration.extrinsics_sigma_size()) {
      const v1::MountingSigma& sigma = calibration.extrinsics_sigma(i);
      position +=
          fmt::format("{:9}  sigma {:.2g}", "", fmt::join(FromProto(sigma.position_m()), " "));
      orientation += fmt::format(
          "  sigma {:.2g} deg", fmt::join((FromProto(sigma.rotation_rad()) / kDegree).eval(), " "));
    }
    text += fmt::format(
        "camera {}: {}, {} x {}\n  position [m]           {}\n  orientation [w x y z]  {}\n", i,
        camera.lens_model(), camera.width(), camera.height(), position, orientation);
    text +=
        fmt::format("  lens                   {:.6g}\n", fmt::join(camera.lens_parameters(), " "));
    if (camera.readout_s() != 0)
      text += fmt::format("  readout [s]            {:8.5f}\n", camera.readout_s());
  }
  if (const v1::WorkingNoise& noise = calibration.noise(); noise.gyro_density() > 0) {
    text += fmt::format("{:25}{:.2f} px, gyro {:.2g}, accelerometer {:.2g}\n", "noise in use",
                        noise.pixel_sigma_px(), noise.gyro_density(), noise.accel_density());
  }
  for (const v1::CalibrationFinding& finding : calibration.findings())
    text += "found: " + finding.text() + '\n';
  if (calibration.has_wheel_scale())
    text += fmt::format("{:25}{}\n", "wheel scale", WheelScaleText(calibration.wheel_scale()));
  text += fmt::format("time offset [s]          {:8.5f}", rig.time_offset_s());
  if (calibration.has_time_offset_sigma_s())
    text += fmt::format("  sigma {:.2g}", calibration.time_offset_sigma_s());
  return text + (calibration.held() ? "\nheld still until the body turns\n" : "\n");
}

std::string DescribeBriefly(const v1::State& state) {
  const v1::Pose& pose = state.world_from_body();
  std::string in_map;
  if (state.has_map()) {
    in_map = fmt::format("  in the map {}  {}", Xyz(state.map().map_from_body().position()),
                         Sigmas(state.map(), 0));
  }
  return fmt::format("{}  position {}  orientation {}{}{}\n", FormatSeconds(state.timestamp_ns()),
                     Xyz(pose.position()), Wxyz(pose.orientation()), in_map,
                     state.skipped() > 0 ? fmt::format("  ({} skipped)", state.skipped()) : "");
}

std::string Describe(const v1::WindowSnapshot& window) {
  std::string text = fmt::format("{} frames\n", window.frames_size());
  for (const v1::WindowFrame& frame : window.frames()) {
    text +=
        fmt::format("  {:6}  {}  position {}{}\n", frame.id(), FormatSeconds(frame.timestamp_ns()),
                    Xyz(frame.world_from_body().position()), frame.keyframe() ? "  keyframe" : "");
  }
  std::vector<std::string> names;
  for (const v1::VariableKey& key : window.prior_variables()) names.push_back(NameOf(key));
  return text + fmt::format("{} landmarks\n", window.landmarks_size()) + FactorLines(window) +
         fmt::format("prior of {} dimensions over {}\n", window.prior_dimension(),
                     fmt::join(names, ", "));
}

std::string Describe(const v1::TrajectoryError& error) {
  return fmt::format(
      "ATE {:.4f} m (median {:.4f}, max {:.4f}) over {} poses and {:.1f} m of path\n",
      error.ate_m(), error.median_m(), error.max_m(), error.poses(), error.path_m());
}

std::string Describe(const v1::RunSummary& summary) {
  std::string text =
      fmt::format("{}: {} poses from {} frames, {:.1f} s of data in {:.1f} s\n", summary.outcome(),
                  summary.poses(), summary.frames(), summary.duration_s(), summary.wall_s());
  const auto note = [&](std::uint32_t count, const char* what) {
    if (count > 0) text += fmt::format("{}: {}\n", what, count);
  };
  note(summary.poses_kept(), "poses kept from the run that was resumed");
  note(summary.resets(), "resets, each to a new world frame, which rule out an ATE");
  note(summary.losses(), "times that the estimate was lost and began again");
  note(summary.fixes_used(), "fixes used");
  note(summary.fixes_rejected(), "fixes rejected");
  note(summary.wheel().used(), "wheel measurements used");
  note(summary.wheel().rejected(), "wheel measurements rejected as slip");
  const v1::Calibration& calibration = summary.calibration();
  if (summary.mode() == NameOf(Mode::kMultiImu)) note(calibration.rig().cameras_size(), "cameras");
  for (const v1::CalibrationFinding& finding : calibration.findings())
    text += "found: " + finding.text() + '\n';
  if (calibration.has_wheel_scale())
    text += "wheel scale: " + WheelScaleText(calibration.wheel_scale()) + '\n';
  note(summary.frames_dropped(), "frames dropped to keep pace");
  for (const v1::ProcessUsage& process : summary.processes())
    note(process.restarts(), ("restarts of otolith-" + process.name()).c_str());
  note(summary.bad_rows(), "bad rows skipped");
  note(summary.bad_images(), "bad images skipped");
  note(summary.frames_without_imu(), "frames skipped for lack of IMU samples");
  if (summary.has_map()) text += MapSummary(summary);
  if (summary.has_ate_m()) {
    text += fmt::format("ATE {:.4f} m against ground truth\n", summary.ate_m());
  }
  if (summary.has_final_ate_m())
    text += fmt::format("with the map's corrections, ATE {:.4f} m\n", summary.final_ate_m());
  return text;
}

std::string Describe(const v1::PriorReport& report) {
  const v1::PriorMethod& method = report.method();
  std::string text = fmt::format(
      "format      {}{}\n"
      "exported    at {} s from run {}, rig {}\n"
      "method      {}, {}, first-estimate Jacobians {}\n"
      "rank        {} of {} dimensions\n"
      "null space  {}\n"
      "condition   {:.3g}\n\n"
      "variable        block        standard deviation (m, rad, m/s, rad/s, m/s^2, s)\n",
      report.format_version(), report.resumable() ? ", resumable" : "",
      FormatSeconds(report.timestamp_ns()), report.run_id(), report.rig_id(),
      method.marginalization(), method.window(), method.fej() ? "on" : "off", report.rank(),
      report.dimension(), NullSpaceLine(report), report.condition_number());
  for (const v1::PriorBlock& block : report.blocks()) {
    text += fmt::format(
        "{:16}{:13}{}\n", NameOf(block.key()), block.name(),
        block.sigma().empty() ? "free" : fmt::format("{:.2e}", fmt::join(block.sigma(), "  ")));
  }
  return text;
}

std::string Describe(const v1::ImportPriorResponse& response) {
  switch (response.effect()) {
    case v1::ImportPriorResponse::EFFECT_RESUMED:
      return "The estimator goes on from the file's window.\n";
    case v1::ImportPriorResponse::EFFECT_REPLACED:
      return "The prior is replaced. `otolith resume` goes on with it.\n";
    case v1::ImportPriorResponse::EFFECT_SEEDED:
      return "Initialization will start from the file's biases and calibration.\n";
    default:
      return "The file is imported.\n";
  }
}

}  // namespace otolith::cli
