#include <fmt/core.h>

#include "common/files/read_file.h"
#include "common/files/temporary_folder.h"
#include "common/files/write_file.h"
#include "services/ingest/live/video_tables.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

class VideoFolder : public ::testing::Test {
 protected:
  // The names of the IMU's, the gyro's, the accelerometer's and the frames' tables of walk.mp4.
  static std::string Found(const std::vector<std::string>& beside,
                           const std::vector<std::string>& named = {}) {
    const TemporaryFolder folder;
    WriteFileAtomically(folder / "walk.mp4", "");
    for (const std::string& name : beside) WriteFileAtomically(folder / name, "");
    const ingest::VideoTables tables = ingest::FindVideoTables(folder / "walk.mp4", named);
    std::string names;
    for (const auto& table : {tables.imu, tables.gyro, tables.accel, tables.frames})
      names += table.value_or("").filename().string() + '|';
    return names;
  }

  std::filesystem::path Table(const std::string& name, const std::string& text) {
    WriteFileAtomically(folder_ / name, text);
    return folder_ / name;
  }

  std::string Plain(const ingest::VideoTables& tables, const std::string& name) {
    ingest::WritePlainTables(tables, {}, plain_.path(), log_);
    return ReadFile(plain_ / name, 1 << 20);
  }

  TemporaryFolder folder_;
  TemporaryFolder plain_;
  ingest::SkipLog log_{[](const std::string& /*message*/) {}};
};

TEST_F(VideoFolder, TablesAreKnownByTheirNames) {
  EXPECT_EQ(Found({"WALK.CSV", "notes.txt", "walk_gps.csv"}), "WALK.CSV||||");
  EXPECT_EQ(Found({"gyro_accel.csv", "frame_timestamps.txt", "movie_metadata.csv"}),
            "gyro_accel.csv|||frame_timestamps.txt|");
  EXPECT_EQ(Found({"walk-GYRO.csv", "walk-ACCL.csv"}), "|walk-GYRO.csv|walk-ACCL.csv||");
  EXPECT_EQ(Found({"walk_gyro.gcsv"}), "walk_gyro.gcsv||||");
  EXPECT_EQ(Found({"walk.csv", "walk2.mp4", "walk2_imu.csv", "imu.csv"}), "walk.csv||||");
  EXPECT_EQ(Found({"walk.csv", "walk_frames.csv"}, {"log.txt"}), "log.txt|||walk_frames.csv|");
}

TEST_F(VideoFolder, AnUnclearOrMissingTableIsNamed) {
  EXPECT_THAT(ComplaintOf([] { Found({}); }), HasSubstr("call it walk.csv"));
  EXPECT_THAT(ComplaintOf([] { Found({"accel.csv"}); }), HasSubstr("a table of its gyro's"));
  EXPECT_THAT(ComplaintOf([] {
                Found({"imu.csv", "walk.csv"});
              }),
              HasSubstr("tables of the same thing"));
}

TEST_F(VideoFolder, AGyroflowLogIsScaled) {
  const std::string head =
      "sep=,\r\nGYROFLOW IMU LOG\r\nversion,1.3\r\ntscale,0.001\r\ngscale,0.5\r\n";
  const std::string rows = "t,gx,gy,gz,ax,ay,az\r\n0,1,2,3,0,0,2\r\n5,1,2,-3,2,0,0,\r\n";
  EXPECT_EQ(Plain({.imu = Table("a.gcsv", head + "ascale,0.5\r\n" + rows)}, "imu.csv"),
            "0,0.5,1,1.5,0,0,9.80665\n5000000,0.5,1,-1.5,9.80665,0,0\n");
  EXPECT_THAT(ComplaintOf([&] { Plain({.imu = Table("a.gcsv", head + rows)}, "imu.csv"); }),
              HasSubstr("has no ascale"));
}

TEST_F(VideoFolder, ASensorsOwnTableMayCallItsColumnsXYZ) {
  const ingest::VideoTables tables{
      .gyro = Table("g.csv", "time,seconds_elapsed,z,y,x\n5000000,0,3,2,1\n10000000,0.005,6,5,4\n"),
      .accel = Table("a.csv",
                     "Time (s);Acceleration x (g);Acceleration y (g);Acceleration z (g)\n"
                     "0,01;0;0;1\n0,02;0;1;0\n")};
  EXPECT_EQ(Plain(tables, "gyro.csv"), "5000000,1,2,3\n10000000,4,5,6\n");
  EXPECT_EQ(Plain(tables, "accel.csv"), "10000000,0,0,9.80665\n20000000,0,9.80665,0\n");
}

TEST_F(VideoFolder, NoRowOfTheFramesTimesIsSkipped) {
  EXPECT_EQ(Plain({.frames = Table("f.csv", "frame,time\n0,1.5\n1,1.53\n")}, "frames.csv"),
            "1500000000\n1530000000\n");
  EXPECT_THAT(
      ComplaintOf([&] { Plain({.frames = Table("f.csv", "1.5\nx\n1.56\n")}, "frames.csv"); }),
      HasSubstr("f.csv:2"));
}

}  // namespace
}  // namespace otolith::testing
