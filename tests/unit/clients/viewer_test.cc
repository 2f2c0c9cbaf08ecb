#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "clients/viewer/change.h"
#include "clients/viewer/report/chart.h"
#include "clients/viewer/report/report.h"
#include "clients/viewer/trail.h"

namespace otolith::testing {
namespace {

TEST(Trail, KeepsADayInBoundsWithItsStartItsGapAndItsNewestDetail) {
  constexpr int kDay = 864'000;
  viewer::Trail trail;
  for (int i = 0; i < kDay; ++i) trail.Add({i, {0.1 * i, 0, 0}, /*after_gap=*/i == 1234});
  const std::vector<viewer::TrailPoint>& points = trail.points();
  EXPECT_LE(points.size(), viewer::Trail::kCapacity);
  EXPECT_EQ(points.front().time, 0);
  EXPECT_EQ(points[points.size() - 2000].time, kDay - 2000);
  EXPECT_EQ(std::ranges::count(points, true, &viewer::TrailPoint::after_gap), 1);
  for (size_t i = 1; i < points.size(); ++i) {
    ASSERT_LT(points[i].time - points[i - 1].time, kDay / 2000);
  }
}

TEST(Trail, StaysInBoundsAtRestAndWithManyGaps) {
  viewer::Trail trail;
  for (int i = 0; i < 100'000; ++i) trail.Add({i, {1, 2, 3}, /*after_gap=*/true});
  EXPECT_LE(trail.points().size(), viewer::Trail::kCapacity);
}

TEST(Trail, HasANewRevisionOnlyWhenPointsGo) {
  viewer::Trail trail;
  const std::uint64_t revision = trail.revision();
  for (int i = 0; i < 10; ++i) trail.Add({i});
  trail.CutAfter(9);
  EXPECT_EQ(trail.revision(), revision);
  trail.CutAfter(4);
  EXPECT_NE(trail.revision(), revision);
  EXPECT_EQ(trail.points().size(), 5);
}

TEST(ViewerChange, OnlyALossOrACheckpointKeepsTheWorldFrame) {
  v1::Status before;
  before.mutable_estimator()->set_frames(100);
  EXPECT_FALSE(viewer::FindChange(before, before));

  v1::Status now = before;
  now.set_epoch(1);
  EXPECT_TRUE(viewer::FindChange(before, now).value().new_world);
  now.set_losses(1);
  EXPECT_FALSE(viewer::FindChange(before, now).value().new_world);

  now = before;
  now.mutable_estimator()->set_frames(3);
  EXPECT_TRUE(viewer::FindChange(before, now).value().new_world);
  now.mutable_checkpoints()->set_restored(true);
  EXPECT_FALSE(viewer::FindChange(before, now).value().new_world);
  now.set_run_id("another");
  EXPECT_TRUE(viewer::FindChange(before, now).value().new_world);
}

TEST(ReportChart, OfAMillionPointsIsSmallAndKeepsALonePeak) {
  report::Chart chart{.width = 500, .height = 270, .lines = {{"error", "distance"}}};
  for (int i = 0; i < 1'000'000; ++i) {
    chart.lines[0].points.push_back({0.05 * i, i == 654'321 ? 100 : std::sin(i)});
  }
  const std::string html = report::Render(chart);
  EXPECT_LT(html.size(), 40'000);
  EXPECT_THAT(html, ::testing::HasSubstr(" 18.0L"));  // The top of the plot, less its margin.
}

TEST(ReportChart, OfOnePointHasAScaleAndOfNoneIsLeftOut) {
  report::Chart chart{.width = 500, .height = 270, .is_map = true, .lines = {{"path", "x"}}};
  EXPECT_EQ(report::Render(chart), "");
  chart.lines[0].points.push_back({1, 2});
  EXPECT_THAT(report::Render(chart), ::testing::HasSubstr("M274.0 118.0h0"));
}

TEST(Report, FitsEachWorldFrameToTheTruthByItself) {
  const Pose elsewhere{{5, 6, 7}, Eigen::Quaterniond(0.6, 0, 0, 0.8)};
  std::vector<StampedPose> truth;
  std::vector<StampedPose> poses;
  for (int i = 0; i < 20; ++i) {
    truth.push_back({i * kSecond, {{std::cos(i), std::sin(i), 0.1 * i}}});
    poses.push_back({i * kSecond, (i < 10 ? Pose() : elsewhere) * truth[i].world_from_body});
  }
  const std::vector<size_t> starts{10};
  const auto course = report::MakeCourse(poses, starts, /*one_world=*/false, truth);
  for (int i = 0; i < 20; ++i) {
    EXPECT_EQ(course[i].stretch, i / 10);
    EXPECT_LT((course[i].estimate - course[i].truth.value()).norm(), 1e-9);
  }
  const auto as_one = report::MakeCourse(poses, starts, /*one_world=*/true, truth);
  EXPECT_GT((as_one[0].estimate - as_one[0].truth.value()).norm(), 1);
}

TEST(Report, EscapesEveryTextEvenWithoutPoses) {
  v1::RunSummary summary;
  summary.set_source("<img>");
  summary.set_mode("<img>");
  summary.set_error("\"<img>\" & more");
  summary.add_processes()->set_name("<img>");
  const std::string html = report::MakeReport(summary, {});
  EXPECT_THAT(html, ::testing::Not(::testing::HasSubstr("<img")));
  EXPECT_THAT(html, ::testing::HasSubstr("&quot;&lt;img&gt;&quot; &amp; more"));
}

}  // namespace
}  // namespace otolith::testing
