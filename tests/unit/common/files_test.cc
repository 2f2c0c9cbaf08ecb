#include <sys/stat.h>

#include "common/files/kitti_layout.h"
#include "common/files/temporary_folder.h"
#include "common/files/trajectory.h"
#include "common/files/write_file.h"
#include "common/files/yaml_file.h"
#include "tests/support/expect.h"
#include "tests/support/program_run.h"

namespace otolith::testing {
namespace {

class Files : public ::testing::Test {
 protected:
  std::filesystem::path Write(const std::string& content, const std::string& name = "data.csv") {
    WriteFileAtomically(folder_ / name, content);
    return folder_ / name;
  }

  // The table's times and values, one after the other.
  std::vector<double> Read(const std::string& content) {
    TableReader table(Write(content), {{"timestamp [ns]", "x [m]"}, 1e-9});
    std::vector<double> numbers;
    while (table.Next()) {
      numbers.push_back(static_cast<double>(table.Time()));
      numbers.push_back(table.Number(1));
    }
    return numbers;
  }

  TemporaryFolder folder_;
};

TEST_F(Files, ATableReadsTheSameHoweverItWasSaved) {
  std::string utf16 = "\xFF\xFE";
  for (const char letter : std::string("1,2.5\r\n3,-4\r\n")) utf16 += {letter, '\0'};
  for (const std::string& content : std::vector<std::string>{
           "#timestamp [ns],x [m]\n1,2.5\n3,-4\n", "1,2.5\n3,-4", "\uFEFF1,2.5\r\n\r\n3,-4\r\n",
           "1,2.5\r3,-4\r", "1, 2.5,\n# a remark\n 3 ,-4,\n,,\n", "1\t2.5\n3\t-4\n",
           "1  +2.5\n3 -4e0\n", "timestamp;x\n1;2,5\n3;-4\n", "\"1\",\"2.5\"\n\"3\",\"-4\"\n",
           "My flight\nX [m],Timestamp\n2.5,1\n-4,3\n", utf16}) {
    EXPECT_THAT(Read(content), ElementsAre(1, 2.5, 3, -4)) << content;
  }
}

TEST_F(Files, ABadRowIsNamedByFileLineAndCause) {
  const auto complaint = [&](const std::string& row) {
    return ComplaintOf([&] { Read("#timestamp,x\r\n1,2\r\n" + row); });
  };
  EXPECT_THAT(complaint("2,abc"),
              HasSubstr("data.csv:3: column 2 (x) is 'abc', not a finite number"));
  EXPECT_THAT(complaint("2,nan"), HasSubstr("'nan'"));
  EXPECT_THAT(complaint("2,1.5x"), HasSubstr("'1.5x'"));
  EXPECT_THAT(complaint("2"), HasSubstr("data.csv:3: expected 2 columns, found 1"));
  EXPECT_THAT(complaint("2,3,5"), HasSubstr("expected 2 columns, found 3"));
  EXPECT_THAT(complaint("1.403.636,3"), HasSubstr("not a time in nanoseconds"));
  EXPECT_THAT(complaint(std::string(100'000, '1')), HasSubstr("data.csv:3: the line is longer"));
}

TEST_F(Files, StampsThatASpreadsheetRoundedAreRefusedByCause) {
  EXPECT_THAT(ComplaintOf([&] { Read("1.40364E+18,1\n1.40364E+18,2\n1.40364E+18,3\n"); }),
              AllOf(HasSubstr("data.csv:2: the time '1.40364E+18'"), HasSubstr("spreadsheet")));
}

TEST_F(Files, AHeaderThatMovesSomeColumnsAndHidesOthersIsRefused) {
  EXPECT_THAT(ComplaintOf([&] { Read("x,clock\n2.5,1\n"); }),
              HasSubstr("data.csv:1: the header has 'x' in column 1"));
  EXPECT_THAT(ComplaintOf([&] { Read("x,time,x\n2.5,1,3\n"); }), HasSubstr("which column is 'x'"));
  EXPECT_THAT(Read("clock,x\n1,2.5\n"), ElementsAre(1, 2.5));
}

TEST_F(Files, SoIsOneThatIsWiderThanItsRows) {
  const auto file = Write("time,lon,lat,quality,comment\n1,8,47,2,\n");
  EXPECT_THAT(ComplaintOf([&] {
                TableReader(file, {{"time", "latitude", "longitude", "sigma"}}).Next();
              }),
              HasSubstr("the header has 'lat' in column 3"));
}

TEST_F(Files, UnitsMayHaveARowOfTheirOwnOrBeASuffixOfTwoParts) {
  EXPECT_THAT(Read("time,x\nns,mm\n1,2500\n"), ElementsAre(1, 2.5));
  EXPECT_THAT(Read("x;time\n[cm];[ns]\n250;1\n"), ElementsAre(1, 2.5));
  EXPECT_THAT(Read("time,x\nns,mm\n1,2500\ntime,x\nns,cm\n3,-400\n"), ElementsAre(1, 2.5, 3, -4));
  for (const std::string remark : {"# accuracy cm", "# within, mm", "# ns g"})
    EXPECT_THAT(Read("time,x\n" + remark + "\n1,2.5\n"), ElementsAre(1, 2.5)) << remark;
  TableReader table(Write("acc_x_m_s2,gyro_x_deg_s\n9,180\n"),
                    {{"w_RS_S_x [rad s^-1]", "a_RS_S_x [m s^-2]"}});
  table.Next();
  EXPECT_DOUBLE_EQ(table.Number(0), 180 * kDegree);
  EXPECT_EQ(table.Number(1), 9);
}

TEST_F(Files, AHeaderMayFollowATitleWithNumbersAndGiveAnotherUnit) {
  EXPECT_THAT(Read("Flight 2024\npos_x (mm),Time\n2500,1\n"), ElementsAre(1, 2.5));
  EXPECT_THAT(Read("# time [ns] x [m]\n1 2.5\ntime x\n3 -4\n"), ElementsAre(1, 2.5, 3, -4));
  EXPECT_THAT(Read("\"1\",\"2,5\"\n"), ElementsAre(1, 2.5));
}

TEST_F(Files, WhatAHeaderLeavesInDoubtIsRemarkedOn) {
  const auto remarks = [&](const std::string& content) {
    TableReader table(Write(content), {{"timestamp [ns]", "x [m]"}, 1e-9});
    while (table.Next()) table.Time();
    return table.remarks();
  };
  EXPECT_THAT(remarks("clock,col2\n1,2\n"),
              ElementsAre(HasSubstr("taken as timestamp [ns], x [m]")));
  EXPECT_THAT(remarks("time,x [yards]\n1,2\n"), ElementsAre(HasSubstr("'x [yards]' is unknown")));
  EXPECT_THAT(remarks("1,9.8123456\n2,9"), ElementsAre(HasSubstr("cut off")));
  EXPECT_THAT(remarks("1.4036365798E+18,1\n1.4036365799E+18,2\n"),
              ::testing::Contains(HasSubstr("rounded to 100 ms")));
  EXPECT_THAT(remarks("pose.position.x,time_ns\n2,1\n"), IsEmpty());
}

TEST_F(Files, ALineInPlaceOfANumberKeepsItsRow) {
  TableReader table(Write("nan\n0,1\n#N/A\n# a remark\n0,3\n0,4\n"), {{"time [s]"}, 0.1});
  for (int i = 0; i < 4; ++i) table.Next();
  EXPECT_EQ(table.row_index(), 3);
  EXPECT_EQ(table.Time(), 3 * kSecond / 10);
}

TEST_F(Files, WithoutAHeaderTheRowsTellTheirWidth) {
  EXPECT_THAT(ComplaintOf([&] { Read("1,2\n2,3\n3,9,87\n"); }),
              HasSubstr("expected 2 columns, found 3"));
  TableReader table(Write("1,2,3\n"), {{"time", "x", "y"}, 1, 1});
  table.Next();
  EXPECT_EQ(table.Number(2), 3);
}

TEST(Stamps, KeepEveryNanosecondInAnyUnit) {
  constexpr Nanoseconds kTime = 1403636579763555584;
  EXPECT_EQ(ParseStamp("1403636579,763555584", TimeUnit::kSeconds), kTime);
  EXPECT_EQ(ParseStamp("1403636579763.555584", TimeUnit::kMilliseconds), kTime);
  EXPECT_EQ(ParseStamp("1.403636579763555584E+15", TimeUnit::kMicroseconds), kTime);
  EXPECT_EQ(ParseStamp("2014-06-24 19:02:59.763555584", TimeUnit::kSeconds), kTime);
  EXPECT_EQ(ParseStamp("0.0000000016", TimeUnit::kSeconds), 2);
  for (const char* text : {"", "-1", ".", "1e", "1e99", "nan", "1 2", "2014-02-30 00:00:00"})
    EXPECT_EQ(ParseStamp(text, TimeUnit::kSeconds), std::nullopt) << text;
}

TEST(Stamps, AnUptimeThatLooksLikeADateInAnotherUnitIsNotMisread) {
  for (const double first : {1.4e9, 1.4e12, 1.4e15})
    EXPECT_EQ(LikeliestUnit(first, 5e6, TimeUnit::kNanoseconds, 0.005), TimeUnit::kNanoseconds);
}

TEST_F(Files, YamlThatIsTooLargeDeepOrCircularIsRefused) {
  const auto complaint = [&](const std::string& text) {
    return ComplaintOf([&] { YamlValue::Load(Write(text, "f.yaml")); });
  };
  EXPECT_THAT(complaint("a: " + std::string(40, '[') + std::string(40, ']')),
              HasSubstr("over 32 levels"));
  EXPECT_THAT(complaint("a: &x {b: *x}"), HasSubstr("an alias holds itself"));
  EXPECT_THAT(complaint(std::string(2 << 20, '\n')), HasSubstr("over 1 MiB"));
  EXPECT_EQ(YamlValue::Load(Write("%YAML:1.0\na:1.5\n", "f.yaml"))["a"].Number(), 1.5);
}

TEST_F(Files, AMissingFileOrAFolderIsNamed) {
  EXPECT_THAT(ComplaintOf([&] { ReadTrajectory(folder_ / "none"); }),
              HasSubstr("none: No such file"));
  EXPECT_THAT(ComplaintOf([&] { ReadTrajectory(folder_.path()); }), HasSubstr("not a file"));
}

TEST_F(Files, ATumLineKeepsEveryNanosecond) {
  const StampedPose pose{1403636584763555584, {{1, -2, 3}, {0.6, 0.8, 0, 0}}};
  const std::string line = TumLine(pose);
  EXPECT_EQ(line,
            "1403636584.763555584 1.000000000 -2.000000000 3.000000000 "
            "0.800000000 0.000000000 0.000000000 0.600000000\n");
  const StampedPose read = ReadTrajectory(Write(line, "a.tum")).at(0);
  EXPECT_EQ(read.time, pose.time);
  EXPECT_LT(Minus(read.world_from_body, pose.world_from_body).norm(), 1e-12);
}

TEST_F(Files, ATrajectoryMayHavePositionsAlone) {
  for (const char* text : {"1.5 2 3 4\n", "time x y z\n1.5 2 3 4\n", "# t,z,y,x\n1.5,4,3,2\n",
                           "sec,nanosec,x,y,z\n1,500000000,2,3,4\n"}) {
    const StampedPose pose = ReadTrajectory(Write(text, "a.txt")).at(0);
    EXPECT_EQ(pose.time, 3 * kSecond / 2) << text;
    EXPECT_EQ(pose.world_from_body.position, Eigen::Vector3d(2, 3, 4)) << text;
  }
  const auto ignore = [](const std::string& /*warning*/) {};
  EXPECT_EQ(ReadTrajectory(Write("t,x,y,z\n,1,1,1\n1,2,3,4\n2,2,3,4\n"), ignore).size(), 2);
  EXPECT_THAT(ComplaintOf([&] { ReadTrajectory(Write("1 2 3 4 0 0 0 1\n2 2 3 4\n", "a.tum")); }),
              HasSubstr("a.tum:2: expected"));
}

TEST_F(Files, ADescriptionIsNoHeader) {
  const auto file = Write("# time position x y z quaternion x y z w\n1 2 3 4 0 0 0 1\n", "a.tum");
  EXPECT_EQ(ReadTrajectory(file).at(0).world_from_body.position, Eigen::Vector3d(2, 3, 4));
}

TEST_F(Files, EurocPosesHaveNanosecondsAndWFirst) {
  const StampedPose read =
      ReadTrajectory(Write("1403636584763555584,1,2,3,0.6,0.8,0,0,9,9\n")).at(0);
  EXPECT_EQ(read.time, 1403636584763555584);
  EXPECT_DOUBLE_EQ(read.world_from_body.rotation.w(), 0.6);
}

TEST_F(Files, ATrajectoryMustBeInOrderWithUnitQuaternions) {
  const auto complaint = [&](const std::string& content) {
    return ComplaintOf([&] { ReadTrajectory(Write(content, "a.tum")); });
  };
  EXPECT_THAT(complaint("2 0 0 0 0 0 0 1\n1 0 0 0 0 0 0 1\n"),
              HasSubstr("a.tum:2: the time is not later"));
  EXPECT_THAT(complaint("2 0 0 0 0 0 0 2\n"), HasSubstr("a.tum:1: the quaternion has length 2"));
}

TEST_F(Files, GivenSomeoneToWarnAFewBadPosesAreSkipped) {
  std::string warning;
  const auto warn = [&](const std::string& text) { warning = text; };
  const std::string rows = "1 0 0 0 0 0 0 1\n1 0 0 0 0 0 0 1\n2 7 0 0 0 0 0 1\n";
  EXPECT_EQ(ReadTrajectory(Write(rows, "a.tum"), warn).at(1).world_from_body.position.x(), 7);
  EXPECT_THAT(warning, AllOf(HasSubstr("a.tum:2: the time"), HasSubstr("1 of 3")));
  EXPECT_THAT(ComplaintOf([&] { ReadTrajectory(Write(rows + rows, "a.tum"), warn); }),
              HasSubstr("too many"));
  EXPECT_THAT(ComplaintOf([&] { ReadTrajectory(Write("1 0 0 0 0 1 0 0 0 0 1 0\n", "poses.txt")); }),
              HasSubstr("give their sequence's folder"));
}

TEST_F(Files, ABadKittiTimeIsReportedAndSkippedWithItsPose) {
  std::string rows;
  for (int x = 0; x < 5; ++x) rows += fmt::format("1 0 0 {} 0 1 0 0 0 0 1 0\n", x);
  Write(rows, "poses.txt");
  for (const char* bad : {"0.1x", "0.0", "9.9"}) {
    Write(fmt::format("0.0\n{}\n0.2\n0.3\n0.4\n", bad), "times.txt");
    std::string warnings;
    const std::vector<StampedPose> poses =
        ReadKittiTruth(folder_.path(), [&](const std::string& text) { warnings += text; });
    EXPECT_THAT(warnings, AllOf(HasSubstr("times.txt:2: "), HasSubstr("1 of 5")));
    ASSERT_EQ(poses.size(), 4);
    EXPECT_EQ(poses[1].time, kSecond / 5);
    EXPECT_EQ(poses[1].world_from_body.position.x(), 2);
  }
}

TEST_F(Files, YamlErrorsNameTheLineAndKey) {
  const YamlValue top =
      YamlValue::Load(Write("%YAML:1.0\na:\n  b: [1,\n      x]\nc: 1\nc: 2\n", "f.yaml"));
  EXPECT_THAT(ComplaintOf([&] { top["a"]["b"].Numbers(2, 2); }),
              HasSubstr("f.yaml:4: a.b: 'x' is not"));
  EXPECT_THAT(ComplaintOf([&] { top["a"]["d"]; }), HasSubstr("f.yaml:2: a: 'd' is missing"));
  EXPECT_THAT(ComplaintOf([&] { top["c"]; }), HasSubstr("f.yaml:6: c: this key is given twice"));
  EXPECT_THAT(ComplaintOf([&] { YamlValue::Load(Write("a: 1\nb: [1\n}", "f.yaml")); }),
              HasSubstr("f.yaml:3: not valid YAML"));
  EXPECT_THAT(ComplaintOf([&] { YamlValue::Load(Write("a:\n\tb: 1\n", "f.yaml")); }),
              HasSubstr("not tabs"));
}

TEST_F(Files, AnAtomicWriteReplacesOnlyRegularFilesAndLeavesNoDraft) {
  ASSERT_EQ(mkfifo((folder_ / "pipe").c_str(), 0600), 0);
  EXPECT_THROW(Write("text", "pipe"), InputError);
  EXPECT_THROW(Write("text", "no/such/folder"), std::system_error);
  create_symlink(Write("old"), folder_ / "link");
  EXPECT_TRUE(is_symlink(Write("through the link", "link")));
  EXPECT_EQ(TextOf(folder_ / "data.csv"), "through the link");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder_.path()), {}), 3);
  Write("a long old text");
  EXPECT_EQ(TextOf(Write("new")), "new");
}

}  // namespace
}  // namespace otolith::testing
