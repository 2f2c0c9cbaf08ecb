#pragma once

#include <string>
#include <vector>

namespace otolith::report {

struct ChartPoint {
  double x = 0;
  double y = 0;
  bool after_gap = false;  // No line leads to it.
};

enum class Mark {
  kPath,   // Joins each point to the last.
  kDots,   // Joins none.
  kPairs,  // Joins the first to the second, the third to the fourth, and so on.
};

struct Line {
  std::string label;
  std::string style;  // A class of report.css.
  std::vector<ChartPoint> points;
  Mark mark = Mark::kPath;
};

struct Chart {
  std::string id;
  std::string title;
  std::string x_label;
  std::string y_label;
  int width = 0;
  int height = 0;
  bool is_map = false;  // Both axes then have the same scale.
  std::vector<Line> lines;
};

// An HTML figure with a legend and inline SVG. Its size does not grow with the number of points.
std::string Render(const Chart& chart);

}  // namespace otolith::report
