#include "clients/viewer/report/chart.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <utility>

#include "clients/viewer/report/html.h"

namespace otolith::report {
namespace {

// Room for the labels around the plot, in pixels.
constexpr int kLeft = 62;
constexpr int kRight = 14;
constexpr int kTop = 8;
constexpr int kBottom = 42;

// The least distance between two ticks.
constexpr int kLabelWidth = 48;
constexpr int kLabelHeight = 24;

// Maps values along one direction of a chart to pixels.
struct Axis {
  double low = std::numeric_limits<double>::max();
  double high = std::numeric_limits<double>::lowest();
  double low_pixel = 0;
  double high_pixel = 0;

  void Include(double value) {
    low = std::min(low, value);
    high = std::max(high, value);
  }

  void Widen(double span) {
    const double middle = (low + high) / 2;
    low = middle - span / 2;
    high = middle + span / 2;
  }

  double span() const { return std::max(high - low, 1e-3); }
  double pixels() const { return std::abs(high_pixel - low_pixel); }
  double Pixel(double value) const {
    return std::lerp(low_pixel, high_pixel, (value - low) / span());
  }
};

std::pair<Axis, Axis> FitAxes(const Chart& chart) {
  constexpr double kAir = 1.1;
  Axis x{.low_pixel = kLeft, .high_pixel = 1.0 * chart.width - kRight};
  Axis y{.low_pixel = 1.0 * chart.height - kBottom, .high_pixel = kTop};
  for (const Line& line : chart.lines) {
    for (const ChartPoint& point : line.points) {
      x.Include(point.x);
      y.Include(point.y);
    }
  }
  const double per_pixel = kAir * std::max(x.span() / x.pixels(), y.span() / y.pixels());
  x.Widen(chart.is_map ? per_pixel * x.pixels() : x.span());
  y.Widen(chart.is_map ? per_pixel * y.pixels() : kAir * y.span());
  return {x, y};
}

// The multiples of 1, 2 or 5 times a power of ten that leave room for their labels.
std::vector<double> Ticks(const Axis& axis, int least_pixels) {
  const double least = axis.span() * least_pixels / axis.pixels();
  const double power = std::pow(10, std::floor(std::log10(least)));
  const double step = power * (least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
  std::vector<double> ticks;
  for (int i = 0; i <= axis.pixels() / least_pixels; ++i) {
    const double tick = (std::ceil(axis.low / step) + i) * step;
    if (tick <= axis.high) ticks.push_back(tick);
  }
  return ticks;
}

std::string Grid(const Chart& chart, const Axis& x, const Axis& y) {
  std::string svg;
  for (const double tick : Ticks(x, kLabelWidth)) {
    svg += fmt::format(R"(<path class="grid" d="M{0:.1f} {1}V{2}"/>)"
                       R"(<text x="{0:.1f}" y="{3}">{4:g}</text>)",
                       x.Pixel(tick), kTop, y.low_pixel, y.low_pixel + 16, tick);
  }
  for (const double tick : Ticks(y, chart.is_map ? kLabelWidth : kLabelHeight)) {
    svg += fmt::format(R"(<path class="grid" d="M{1} {0:.1f}H{2}"/>)"
                       R"(<text class="left" x="{3}" y="{0:.1f}">{4:g}</text>)",
                       y.Pixel(tick), kLeft, x.high_pixel, kLeft - 6, tick);
  }
  return svg + fmt::format(R"(<text x="{}" y="{}">{}</text>)"
                           R"svg(<text transform="translate(12 {}) rotate(-90)">{}</text>)svg",
                           kLeft + x.pixels() / 2, chart.height - 6, Escaped(chart.x_label),
                           kTop + y.pixels() / 2, Escaped(chart.y_label));
}

// Keeps both ends, and of each bucket of points the lowest and the highest, so that no peak is
// lost.
std::vector<ChartPoint> Thinned(std::span<const ChartPoint> points) {
  constexpr size_t kBuckets = 1000;
  const size_t size = points.size() / kBuckets + 1;
  std::vector<ChartPoint> kept;
  bool gap = true;
  for (size_t first = 0; first < points.size(); first += size) {
    const auto bucket = points.subspan(first, std::min(size, points.size() - first));
    const auto [lowest, highest] = std::ranges::minmax_element(bucket, {}, &ChartPoint::y);
    for (const ChartPoint& point : bucket) {
      gap = gap || point.after_gap;
      const bool end = &point == &points.front() || &point == &points.back();
      if (end || &point == &*lowest || &point == &*highest) {
        kept.push_back({point.x, point.y, std::exchange(gap, false)});
      }
    }
  }
  return kept;
}

// Keeps evenly spaced groups of `size` points, each after a gap.
std::vector<ChartPoint> Sampled(std::span<const ChartPoint> points, size_t size) {
  constexpr size_t kMostPoints = 8000;
  const size_t step = size * (points.size() / kMostPoints + 1);
  std::vector<ChartPoint> kept;
  for (size_t first = 0; first + size <= points.size(); first += step) {
    for (size_t i = first; i < first + size; ++i)
      kept.push_back({points[i].x, points[i].y, /*after_gap=*/i == first});
  }
  return kept;
}

std::vector<ChartPoint> Drawn(const Line& line) {
  if (line.mark == Mark::kPath) return Thinned(line.points);
  return Sampled(line.points, line.mark == Mark::kPairs ? 2 : 1);
}

std::string Stroke(const Line& line, const Axis& x, const Axis& y) {
  std::string path;
  for (const ChartPoint& point : Drawn(line)) {
    // A step of no length makes a lone point show as a dot.
    path += fmt::format("{}{:.1f} {:.1f}{}", point.after_gap ? 'M' : 'L', x.Pixel(point.x),
                        y.Pixel(point.y), point.after_gap ? "h0" : "");
  }
  return fmt::format(R"(<path class="line {}" d="{}"/>)", line.style, path);
}

}  // namespace

std::string Render(const Chart& chart) {
  const auto [x, y] = FitAxes(chart);
  std::string legend;
  std::string strokes;
  for (const Line& line : chart.lines) {
    if (line.points.empty()) continue;
    legend += fmt::format(R"(<span class="{}">{}</span>)", line.style, Escaped(line.label));
    strokes += Stroke(line, x, y);
  }
  if (strokes.empty()) return "";
  return fmt::format(R"(<figure id="{0}"><figcaption><h2>{1}</h2>{2}</figcaption>)"
                     R"(<svg viewBox="0 0 {3} {4}" role="img" aria-label="{1}">{5}{6}</svg>)"
                     "</figure>\n",
                     chart.id, Escaped(chart.title), legend, chart.width, chart.height,
                     Grid(chart, x, y), strokes);
}

}  // namespace otolith::report
