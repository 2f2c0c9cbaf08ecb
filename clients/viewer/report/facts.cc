#include "clients/viewer/report/facts.h"

#include <fmt/core.h>

#include <algorithm>

#include "clients/viewer/report/html.h"

namespace otolith::report {
namespace {

std::string Fact(std::string_view name, std::string_view value) {
  return fmt::format("<div><dt>{}</dt><dd>{}</dd></div>", Escaped(name), Escaped(value));
}

std::string Length(double metres) {
  if (metres < 0.1) return fmt::format("{:.1f} mm", 1000 * metres);
  return fmt::format("{:.{}f} m", metres, metres < 10 ? 2 : 1);
}

double PathLength(std::span<const Waypoint> course) {
  double length = 0;
  for (size_t i = 1; i < course.size(); ++i) {
    if (course[i].stretch != course[i - 1].stretch) continue;
    length += (course[i].estimate - course[i - 1].estimate).norm();
  }
  return length;
}

std::optional<double> LargestError(std::span<const Waypoint> course) {
  std::optional<double> largest;
  for (const Waypoint& point : course) {
    if (point.truth)
      largest = std::max(largest.value_or(0), (point.estimate - *point.truth).norm());
  }
  return largest;
}

}  // namespace

std::string Headlines(const v1::RunSummary& summary, std::span<const Waypoint> course) {
  std::string facts;
  if (summary.has_ate_m()) facts += Fact("ATE (RMS)", Length(summary.ate_m()));
  if (summary.has_final_ate_m()) facts += Fact("ATE with the map", Length(summary.final_ate_m()));
  if (summary.has_map()) facts += Fact("Loops", std::to_string(summary.map().loops()));
  if (const auto largest = LargestError(course)) facts += Fact("Largest error", Length(*largest));
  facts += Fact("Path", Length(PathLength(course)));
  facts += Fact("Poses / frames", fmt::format("{} / {}", summary.poses(), summary.frames()));
  facts += Fact("Sensor time", fmt::format("{:.1f} s", summary.duration_s()));
  facts += Fact("Wall time", fmt::format("{:.1f} s", summary.wall_s()));
  return R"(<dl id="headlines">)" + facts + "</dl>\n";
}

std::string Remarks(const v1::RunSummary& summary, std::span<const Waypoint> course) {
  std::string html;
  const auto remark = [&](const char* style, std::string_view text) {
    html += fmt::format("<p class=\"{}\">{}</p>\n", style, Escaped(text));
  };
  const bool scored = LargestError(course).has_value();
  if (!summary.error().empty()) remark("error", summary.error());
  if (!scored) remark("remark", "No ground truth covers this run, so its errors are not known.");
  if (summary.resets() > 0) {
    remark("remark", scored
                         ? "Each reset began a new world frame. So each stretch is fitted to the "
                           "ground truth by itself, and the run has no ATE."
                         : "Each reset began a new world frame, so the stretches do not join.");
  }
  if (summary.losses() > 0) {
    remark("remark",
           "After a loss the path goes on from the last good pose, and lacks the motion "
           "in between.");
    remark("error", fmt::format("The estimate was last lost because {}. Likeliest cause: {}.",
                                summary.last_loss(), summary.loss_advice()));
  }
  for (const v1::CalibrationFinding& finding : summary.calibration().findings())
    remark("remark", "Found: " + finding.text() + '.');
  if (!summary.calibration().findings().empty())
    remark("remark",
           "To start from the corrected calibration, give --calibration this folder's "
           "calibration.yaml.");
  if (summary.fixes_most_disputed_m() > 0)
    remark("remark", fmt::format("Fixes were ignored that lay up to {:.0f} m from the odometry.",
                                 summary.fixes_most_disputed_m()));
  const v1::MapStatus& map = summary.map();
  if (!map.error().empty()) remark("error", "The mapper could not write: " + map.error());
  if (summary.has_map() && map.frames_located() == 0) {
    remark("remark", "The robot was never located in the map, so the map's chart lacks its path.");
  } else if (map.stretches_apart() > 0) {
    remark("remark", fmt::format("Stretches that have not met the map, and that its chart leaves "
                                 "out: {}.",
                                 map.stretches_apart()));
  }
  return html;
}

std::string Particulars(const v1::RunSummary& summary) {
  std::string facts = Fact("Frames dropped", std::to_string(summary.frames_dropped())) +
                      Fact("Losses", std::to_string(summary.losses())) +
                      Fact("Resets", std::to_string(summary.resets()));
  const auto count = [&](const std::string& name, std::uint32_t number) {
    if (number > 0) facts += Fact(name, std::to_string(number));
  };
  count("Poses kept from the resumed run", summary.poses_kept());
  count("Bad rows", summary.bad_rows());
  count("Bad images", summary.bad_images());
  count("Frames without IMU samples", summary.frames_without_imu());
  count("Fixes used", summary.fixes_used());
  count("Fixes rejected", summary.fixes_rejected());
  count("Cameras", summary.calibration().rig().cameras_size());
  count("Wheel measurements used", summary.wheel().used());
  count("Wheel measurements rejected", summary.wheel().rejected());
  if (summary.calibration().has_wheel_scale()) {
    const v1::WheelScale& scale = summary.calibration().wheel_scale();
    facts +=
        Fact("Wheel scale", fmt::format("{:.4f} ± {:.4f}", scale.speed(), scale.speed_sigma()));
  }
  if (summary.has_map()) {
    const v1::MapStatus& map = summary.map();
    facts += Fact(map.localize() ? "Map, only read" : "Map", map.file());
    facts += Fact("Frames located", std::to_string(map.frames_located()));
    count("Keyframes in the map", map.keyframes());
    count("Landmarks in the map", map.landmarks());
    count("Loops taken out again", map.loops_removed());
  }
  if (summary.has_time_offset_s()) {
    facts += Fact("Time offset", fmt::format("{:.2f} ms", 1000 * summary.time_offset_s()));
  }
  for (const v1::ProcessUsage& process : summary.processes()) {
    facts += Fact(process.name(), fmt::format("{:.1f} s CPU, {:.0f} MB", process.cpu_s(),
                                              process.peak_memory_mb()));
    count(process.name() + " restarts", process.restarts());
  }
  return R"(<dl id="particulars">)" + facts + "</dl>\n";
}

}  // namespace otolith::report
