// What the CLI, the report and the viewer's board make of a mapper's messages.
#include <gmock/gmock.h>

#include <algorithm>

#include "clients/cli/describe.h"
#include "clients/cli/progress.h"
#include "clients/viewer/board.h"
#include "clients/viewer/report/map_charts.h"
#include "clients/viewer/report/report.h"
#include "common/wire/geometry.h"

namespace otolith::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;
using ::testing::Not;

v1::Vector3 At(double x, double y) { return ToProto(Eigen::Vector3d(x, y, 0)); }

v1::Status StatusWithMapper() {
  v1::Status status;
  status.set_phase(v1::PHASE_TRACKING);
  status.mutable_estimator()->set_frames(200);
  status.mutable_mapper()->set_connected(true);
  status.mutable_mapper()->set_frames(190);
  status.mutable_map()->set_file("lab.map");
  status.mutable_map()->set_keyframes(40);
  status.mutable_map()->set_landmarks(900);
  return status;
}

// Ten seconds along x, which the mapper has moved by a tenth of that along y. It has no poses in
// the fifth and sixth second, and its last second is a stretch apart.
v1::Map DriftedMap() {
  v1::Map map;
  for (int i = 0; i < 100; ++i) {
    if (i >= 40 && i < 60) continue;
    v1::MapPathPoint& point = *map.add_path();
    point.set_timestamp_ns(7 * kSecond + i * kSecond / 10);
    *point.mutable_before() = At(0.1 * i, 0);
    *point.mutable_after() = At(0.1 * i, 0.01 * i);
    point.set_stretch(i >= 90 ? 3 : 0);
  }
  for (const int stretch : {0, 3}) {
    v1::MapLoop& loop = *map.add_loops();
    loop.set_timestamp_ns((stretch == 0 ? 15 : 16) * kSecond);
    loop.set_recognized_timestamp_ns(8 * kSecond);
    loop.set_matches(57);
    loop.set_stretch(stretch);
    *loop.mutable_map_from_body()->mutable_position() = At(8, 0.8);
    *loop.mutable_map_from_recognized()->mutable_position() = At(1, 0.1);
    map.add_keyframes()->set_stretch(stretch);
  }
  for (int i = 0; i < 50'000; ++i) {
    for (const double value : {i == 77 ? 5000 : 0.1 * (i % 100), 0.001 * i, 1.0})
      map.add_landmarks(value);
  }
  return map;
}

const report::Line& LineNamed(const std::vector<report::Line>& lines, const std::string& label) {
  return lines.at(std::ranges::find(lines, label, &report::Line::label) - lines.begin());
}

TEST(MapText, AStateTellsItsPoseInTheMapWithThatPosesOwnSigmas) {
  v1::State state;
  EXPECT_THAT(cli::Describe(state) + cli::DescribeBriefly(state), Not(HasSubstr("map")));
  *state.mutable_map()->mutable_map_from_body() = ToProto(Pose{{1, 2, 3}});
  for (int i = 0; i < 36; ++i)
    state.mutable_map()->add_covariance(i % 7 != 0 ? 0 : i < 18 ? 0.0004 : kDegree * kDegree);
  const std::string position = " +1.0000 +2.0000 +3.0000 +sigma 0.02 0.02 0.02\n";
  EXPECT_THAT(cli::Describe(state), ContainsRegex("map position .m." + position));
  EXPECT_THAT(cli::Describe(state), ContainsRegex("map orientation[ .01]+sigma 1 1 1 deg\n"));
  EXPECT_THAT(cli::DescribeBriefly(state), ContainsRegex("in the map" + position));
}

TEST(MapText, TheStatusAndTheProgressTellWhetherTheRobotIsLocated) {
  EXPECT_THAT(cli::Describe(v1::Status()), Not(HasSubstr("map")));
  v1::Status status = StatusWithMapper();
  EXPECT_THAT(cli::Describe(status), HasSubstr("mapper     190 frames\nmap        lab.map\n"
                                               "  size     40 keyframes, 900 landmarks\n"
                                               "  located  no;"));
  EXPECT_EQ(cli::ProgressText(status, status, 1), "tracking  200 frames  not located");
  status.mutable_map()->set_located(true);
  status.mutable_map()->set_loops(2);
  EXPECT_THAT(cli::Describe(status), HasSubstr("located  yes"));
  EXPECT_EQ(cli::ProgressText(status, status, 1), "tracking  200 frames  located, 2 loops");
  status.mutable_mapper()->set_connected(false);
  EXPECT_THAT(cli::ProgressText(status, status, 1), HasSubstr("no mapper"));
  status.mutable_estimator()->set_finished(true);
  EXPECT_THAT(cli::ProgressText(status, status, 1), HasSubstr("waiting for the mapper"));
}

TEST(MapText, TheSummaryHasTheMapAndBothErrors) {
  v1::RunSummary summary;
  *summary.mutable_map() = StatusWithMapper().map();
  EXPECT_THAT(cli::Describe(summary), HasSubstr("never located"));
  summary.mutable_map()->set_frames_located(180);
  summary.mutable_map()->set_loops(1);
  summary.set_ate_m(0.2);
  summary.set_final_ate_m(0.05);
  EXPECT_THAT(cli::Describe(summary),
              ContainsRegex("for 180 frames, with 1 loop\nATE 0.2000 m.*\nwith .* ATE 0.0500 m"));
}

TEST(MapText, ListsEachLoop) {
  EXPECT_THAT(cli::Describe(DriftedMap()),
              ContainsRegex(" 15\\.0+ +8\\.0+ +57 +8.0000 +0.8000 +0.0000\n +16.* in stretch 3\n"));
}

TEST(MapCharts, LeaveOutStretchesApartGapsAndDistantLandmarks) {
  const std::vector<report::Line> lines = report::MapLines(DriftedMap());
  const std::vector<report::ChartPoint>& after = LineNamed(lines, "after").points;
  ASSERT_EQ(after.size(), 70);
  EXPECT_DOUBLE_EQ(after.back().y, 0.89);
  EXPECT_DOUBLE_EQ(LineNamed(lines, "before").points.back().y, 0);
  EXPECT_TRUE(after[40].after_gap);
  EXPECT_EQ(std::ranges::count(after, true, &report::ChartPoint::after_gap), 2);
  EXPECT_EQ(LineNamed(lines, "keyframes").points.size(), 1);
  EXPECT_EQ(LineNamed(lines, "loops").points.size(), 2);
  EXPECT_EQ(LineNamed(lines, "landmarks").points.size(), 49'999);

  const std::vector<report::Line> corrections = report::CorrectionLines(DriftedMap());
  const std::vector<report::ChartPoint>& loops = LineNamed(corrections, "loops").points;
  ASSERT_EQ(loops.size(), 1);
  EXPECT_DOUBLE_EQ(loops[0].x, 8);
  EXPECT_DOUBLE_EQ(loops[0].y, 0.8);
}

TEST(MapCharts, KeepTheReportSmallAndAreLeftOutOfAnEmptyMap) {
  v1::RunSummary summary;
  summary.mutable_map()->set_file("<img>");
  summary.mutable_map()->set_error("<img>");
  v1::Map map = DriftedMap();
  const std::string html = report::MakeReport(summary, {}, &map);
  EXPECT_THAT(html, HasSubstr("id=\"mapped\""));
  EXPECT_THAT(html, Not(HasSubstr("<img")));
  EXPECT_LT(html.size(), 150'000);
  map.Clear();
  EXPECT_THAT(report::MakeReport(summary, {}, &map), Not(HasSubstr("<figure")));
}

TEST(Board, WantsTheMapOnlyForAnOpenPageAndWhileItChanges) {
  viewer::Board board("server");
  v1::Status status = StatusWithMapper();
  board.SetStatus(status);
  EXPECT_FALSE(board.WantedMap());
  board.Live({});
  board.SetMap(v1::Map(), board.WantedMap().value());
  EXPECT_NE(board.Detail("map"), "null");
  EXPECT_FALSE(board.WantedMap());

  status.mutable_map()->set_loops(1);
  board.SetStatus(status);
  board.Live({});
  const viewer::Board::MapEdition asked = board.WantedMap().value();
  board.ForgetWorld();
  board.SetMap(v1::Map(), asked);
  EXPECT_EQ(board.Detail("map"), "null");

  status.clear_mapper();
  board.SetStatus(status);
  EXPECT_FALSE(board.WantedMap());
}

}  // namespace
}  // namespace otolith::testing
