// Runs on real recordings, which are skipped without OTOLITH_DATA.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include "clients/cli/evaluation.h"
#include "common/files/table_reader.h"
#include "common/files/trajectory.h"
#include "common/files/write_file.h"
#include "common/wire/geometry.h"
#include "services/ingest/calibration/euroc_calibration.h"
#include "services/ingest/sources/fix_table.h"
#include "tests/integration/served_run.h"

namespace otolith::testing {
namespace {

v1::RunSummary SummaryOfRun(const CommandWords& arguments) {
  const TemporaryFolder out;
  const Outcome outcome = RunAtMax(out.path(), arguments);
  if (outcome.status != 0 || !SummaryIn(out.path()).has_ate_m())
    throw std::runtime_error(outcome.output);
  return SummaryIn(out.path());
}

// The bounds are 6 to 15% above what is measured, since processors round differently.
constexpr double kMostStereoError = 0.0045;  // m

TEST(RealRecordings, AStereoFlightIsFollowedByBothSolvers) {
  const auto recording = RealRecording("euroc_mh01_stereo");
  if (!recording) GTEST_SKIP() << "OTOLITH_DATA does not hold euroc_mh01_stereo";
  for (const std::string solver : {"structured", "ceres"}) {
    const v1::RunSummary summary = SummaryOfRun({*recording, "--set=estimator.solver=" + solver});
    EXPECT_LE(summary.ate_m(), kMostStereoError);
    EXPECT_GE(summary.poses(), 0.97 * summary.frames());
  }
}

TEST(RealRecordings, ThatBoundIsMissedWithoutThePrior) {
  const auto recording = RealRecording("euroc_mh01_stereo");
  if (!recording) GTEST_SKIP() << "OTOLITH_DATA does not hold euroc_mh01_stereo";
  EXPECT_GT(SummaryOfRun({*recording, "--set=estimator.marginalization=discard"}).ate_m(),
            kMostStereoError);
}

TEST(RealRecordings, AFlightWithOneCameraStartsInMotion) {
  const auto recording = RealRecording("euroc_mh05_mono");
  if (!recording) GTEST_SKIP() << "OTOLITH_DATA does not hold euroc_mh05_mono";
  const v1::RunSummary summary = SummaryOfRun({*recording});
  EXPECT_LE(summary.ate_m(), 0.14);
  EXPECT_GE(summary.poses(), 0.9 * summary.frames());
}

TEST(RealRecordings, ADriveIsFollowedWithoutAnImu) {
  const auto recording = RealRecording("kitti_00_stereo");
  if (!recording) GTEST_SKIP() << "OTOLITH_DATA does not hold kitti_00_stereo";
  const v1::RunSummary summary = SummaryOfRun({*recording});
  EXPECT_LE(summary.ate_m(), 0.23);
  EXPECT_GE(summary.poses(), 0.97 * summary.frames());
}

constexpr Geodetic kKarlsruhe{49, 8.4, 110};  // The log's own origin is not known.

void ConvertKittiImu(const std::filesystem::path& packed, const std::filesystem::path& imu0) {
  create_directories(imu0);
  copy_file(packed, imu0 / "log.gz");
  ASSERT_EQ(std::system(("gzip -d '" + (imu0 / "log.gz").string() + "'").c_str()), 0);  // NOLINT
  TableReader table(
      imu0 / "log",
      {{"Time", "dt", "accelX", "accelY", "accelZ", "omegaX", "omegaY", "omegaZ"}, 0.01});
  OutputFile output(imu0 / "data.csv");
  for (table.Next(); table.Next();) {  // The first row is 1.9 s early.
    output.Append(fmt::format("{},{},{}\n", table.Time(), fmt::join(table.Vector(5), ","),
                              fmt::join(table.Vector(2), ",")));
  }
  WriteFileAtomically(imu0 / "sensor.yaml",
                      ingest::EurocImuYaml({1.75e-4, 0.01, 2.91e-6, 1.67e-4}, {}));
}

TEST(RealRecordings, AnImuBridgesWithheldFixesFarBetterThanAStraightLine) {
  const auto log = RealRecording("kitti_imu_gps");
  if (!log) GTEST_SKIP() << "OTOLITH_DATA does not hold kitti_imu_gps";
  const TemporaryFolder folder;
  ConvertKittiImu(*log / "KittiEquivBiasedImu.txt.gz", folder / "imu0");
  std::vector<StampedPose> fixes;
  for (TableReader table(*log / "KittiGps_converted.txt", {{"Time", "X", "Y", "Z"}, 1});
       table.Next();) {
    fixes.push_back({table.Time(), {table.Vector(1)}});
  }
  const auto withheld = [&](const StampedPose& fix) {
    return (fix.time - fixes[0].time) % (40 * kSecond) >= 30 * kSecond;
  };
  std::string rows;
  for (const StampedPose& fix : fixes) {
    if (withheld(fix)) continue;
    rows += ingest::FixRow({.time = fix.time,
                            .position = {{FromEnu(kKarlsruhe, fix.world_from_body.position),
                                          Eigen::Vector3d::Constant(0.2)}}});
  }
  create_directory(folder / "gnss0");
  WriteFileAtomically(folder / "gnss0/data.csv", rows);
  ASSERT_EQ(RunAtMax(folder / "out", {folder.path()}).status, 0);

  const Geodetic origin = FromProto(SummaryIn(folder / "out").enu_origin());
  const std::vector<StampedPose> poses = ReadTrajectory(folder / "out/trajectory_enu.tum");
  Eigen::Array2d squares = Eigen::Array2d::Zero();
  int count = 0;
  for (size_t i = 0, last = 0; i < fixes.size(); ++i) {
    if (!withheld(fixes[i])) last = i;
    if (last == i) continue;
    const auto along = [time = fixes[i].time](const StampedPose* pair) {
      return Interpolate(pair[0].world_from_body, pair[1].world_from_body,
                         Fraction(time, pair[0].time, pair[1].time))
          .position;
    };
    const auto after = std::ranges::lower_bound(poses, fixes[i].time, {}, &StampedPose::time);
    const Eigen::Vector3d estimated = ToEnu(kKarlsruhe, FromEnu(origin, along(&after[-1])));
    const Eigen::Vector3d& actual = fixes[i].world_from_body.position;
    squares += Eigen::Array2d((estimated - actual).squaredNorm(),
                              (along(&fixes[last - 1]) - actual).squaredNorm());
    ++count;
  }
  const Eigen::Array2d rms = (squares / count).sqrt();
  fmt::print("at {} withheld fixes: {:.2f} m RMS, and {:.2f} m at constant velocity\n", count,
             rms[0], rms[1]);
  EXPECT_LT(3 * rms[0], rms[1]);
}

}  // namespace
}  // namespace otolith::testing
