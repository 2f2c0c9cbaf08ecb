#include "clients/viewer/report/report.h"

#include <fmt/core.h>

#include "clients/viewer/assets.h"
#include "clients/viewer/report/chart.h"
#include "clients/viewer/report/facts.h"
#include "clients/viewer/report/html.h"
#include "clients/viewer/report/map_charts.h"

namespace otolith::report {
namespace {

using Course = std::span<const Waypoint>;

constexpr int kChartWidth = 560;
constexpr int kMapHeight = 480;
constexpr int kSeriesHeight = 212;
constexpr int kWideChartWidth = 1160;
constexpr int kWideMapHeight = 640;
constexpr int kStretchColours = 4;

constexpr const char* kPage = R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Otolith: {0}</title>
<style>{1}</style>
</head>
<body>
<header><b>Otolith</b><h1>{0}</h1><span>{2}</span><span id="outcome" class="{3}">{3}</span></header>
{4}<main>
{5}</main>
{6}</body>
</html>
)";

// A line through the waypoints that are `wanted`. `place` gives each one's ChartPoint.
Line Trace(Line line, Course course, const auto& wanted, const auto& place) {
  for (size_t i = 0; i < course.size(); ++i) {
    if (!wanted(course[i])) continue;
    line.points.push_back(place(course[i]));
    line.points.back().after_gap =
        i == 0 || !wanted(course[i - 1]) || course[i - 1].stretch != course[i].stretch;
  }
  return line;
}

bool HasTruth(const Waypoint& point) { return point.truth.has_value(); }

std::string StretchLabel(int colour, int stretches) {
  if (stretches == 1) return "estimate";
  const bool repeats = colour + kStretchColours < stretches;
  return fmt::format("stretch {}{}", colour + 1, repeats ? ", …" : "");
}

// The truth and the estimate. `project` takes a time and a position.
std::vector<Line> PathLines(Course course, const auto& project) {
  std::vector<Line> lines{
      Trace({"ground truth", "truth"}, course, HasTruth,
            [&](const Waypoint& point) { return project(point.time_s, *point.truth); })};
  const int stretches = course.empty() ? 0 : course.back().stretch + 1;
  for (int colour = 0; colour < kStretchColours; ++colour) {
    lines.push_back(Trace(
        {StretchLabel(colour, stretches), fmt::format("stretch{}", colour)}, course,
        [&](const Waypoint& point) { return point.stretch % kStretchColours == colour; },
        [&](const Waypoint& point) { return project(point.time_s, point.estimate); }));
  }
  return lines;
}

Chart TopChart(Course course) {
  std::vector<Line> lines = PathLines(course, [](double /*time_s*/, const Eigen::Vector3d& place) {
    return ChartPoint{place.x(), place.y()};
  });
  if (!course.empty()) {
    lines.push_back({"start", "start", {{course[0].estimate.x(), course[0].estimate.y()}}});
  }
  return {"map",       "From above", "x [m]",         "y [m]",
          kChartWidth, kMapHeight,   /*is_map=*/true, std::move(lines)};
}

Chart SeriesChart(std::string id, std::string title, std::string y_label, std::vector<Line> lines) {
  return {std::move(id), std::move(title), "time [s]",       std::move(y_label),
          kChartWidth,   kSeriesHeight,    /*is_map=*/false, std::move(lines)};
}

Chart HeightChart(Course course) {
  return SeriesChart("height", "Height", "z [m]",
                     PathLines(course, [](double time_s, const Eigen::Vector3d& place) {
                       return ChartPoint{time_s, place.z()};
                     }));
}

Chart ErrorChart(Course course) {
  const Line distance =
      Trace({"distance", "distance"}, course, HasTruth, [](const Waypoint& point) {
        return ChartPoint{point.time_s, (point.estimate - *point.truth).norm()};
      });
  return SeriesChart("error", "Position error", "error [m]", {distance});
}

Chart AxisErrorChart(Course course) {
  Chart chart = SeriesChart("axes", "Error on each axis", "estimate − truth [m]", {});
  chart.width = kWideChartWidth;
  for (int axis = 0; axis < 3; ++axis) {
    const std::string name(1, "xyz"[axis]);
    chart.lines.push_back(Trace({name, name}, course, HasTruth, [&](const Waypoint& point) {
      return ChartPoint{point.time_s, point.estimate[axis] - (*point.truth)[axis]};
    }));
  }
  return chart;
}

std::string MapCharts(const v1::Map& map) {
  Chart corrections = SeriesChart("corrections", "How far the map moved the path", "distance [m]",
                                  CorrectionLines(map));
  corrections.width = kWideChartWidth;
  return Render({"mapped", "The map from above", "x [m]", "y [m]", kWideChartWidth, kWideMapHeight,
                 /*is_map=*/true, MapLines(map)}) +
         Render(corrections);
}

}  // namespace

std::string MakeReport(const v1::RunSummary& summary, Course course, const v1::Map* map) {
  const std::string charts = Render(TopChart(course)) + Render(HeightChart(course)) +
                             Render(ErrorChart(course)) + Render(AxisErrorChart(course)) +
                             (map != nullptr ? MapCharts(*map) : "");
  return fmt::format(
      kPage, Escaped(summary.source()), viewer::FindAsset("report/report.css").value(),
      Escaped(summary.mode()), Escaped(summary.outcome()),
      Headlines(summary, course) + Remarks(summary, course), charts, Particulars(summary));
}

}  // namespace otolith::report
