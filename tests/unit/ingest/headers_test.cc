// Tables as other programs write them give the clean table's numbers.

#include <fmt/format.h>

#include <random>

#include "common/files/cells.h"
#include "common/files/text.h"
#include "services/ingest/sources/euroc_source.h"
#include "services/ingest/sources/fix_table.h"
#include "services/ingest/sources/imu_table.h"
#include "tests/support/expect.h"
#include "tests/support/small_recording.h"

namespace otolith::testing {
namespace {

// A header, and a row in which fmt's named fields stand for the values.
struct Spelling {
  std::string header;
  std::string row;
  double gyro_unit = 1;
  double accel_unit = 1;
};

std::vector<Spelling> ImuSpellings() {
  const std::string gyro = "{gx},{gy},{gz}";
  const std::string accel = "{ax},{ay},{az}";
  const std::string mavlink = "xacc,yacc,zacc,xgyro,ygyro,zgyro";
  const auto ros = [](const std::string& prefix, char dot) {
    std::string names;
    for (const std::string& vector : Words("angular_velocity linear_acceleration")) {
      for (const char axis : {'x', 'y', 'z'})
        names += fmt::format(",{}{}{}{}", prefix, vector, dot, axis);
    }
    return names;
  };
  return {
      {"time_usec," + mavlink, "{us}," + accel + ',' + gyro},
      {"time_usec," + mavlink + ",xmag,id", "{us}," + accel + ',' + gyro + ",5,0", 1e-3,
       9.80665e-3},
      {"time_boot_ms," + mavlink, "{ms}," + accel + ',' + gyro, 1e-3, 9.80665e-3},
      {"timestamp,HIGHRES_IMU.time_usec,HIGHRES_IMU.xacc,HIGHRES_IMU.yacc,HIGHRES_IMU.zacc,"
       "HIGHRES_IMU.xgyro,HIGHRES_IMU.ygyro,HIGHRES_IMU.zgyro",
       "17.5,{us}," + accel + ',' + gyro},
      {"timestamp,gyro_rad[0],gyro_rad[1],gyro_rad[2],gyro_integral_dt,"
       "accelerometer_timestamp_relative,accelerometer_m_s2[0],accelerometer_m_s2[1],"
       "accelerometer_m_s2[2],accelerometer_integral_dt",
       "{us}," + gyro + ",4000,0," + accel + ",4000"},
      {"TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ", "{us}," + gyro + ',' + accel},
      {"timestamp,TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ,EG,T",
       "17.5,{us},0," + gyro + ',' + accel + ",0,28.5"},
      {"%time,field.header.seq,field.header.stamp,field.header.frame_id,field.orientation.x" +
           ros("field.", '.'),
       "17,3,{ns},imu_link,0," + gyro + ',' + accel},
      {"__time,/imu/header/stamp" + ros("/imu/", '/') + ",x",
       "17.5,{s}," + gyro + ',' + accel + ",1"},
      {"sec,nanosec,wx,wy,wz,ax,ay,az", "{sec},{nanosec}," + gyro + ',' + accel},
      {"Time,header.stamp.secs,header.stamp.nsecs" + ros("", '.'),
       "17.5,{sec},{nanosec}," + gyro + ',' + accel},
      {"header_stamp_sec,header_stamp_nanosec" + ros("", '_'),
       "{sec},{nanosec}," + gyro + ',' + accel},
      {"time_s,time_ns,gx,gy,gz,ax,ay,az", "{s},{ns}," + gyro + ',' + accel},
      {"timestamp,omega_x,omega_y,omega_z,alpha_x,alpha_y,alpha_z", "{ns}," + gyro + ',' + accel},
      {"t_usec,acc_x_g,acc_y_g,acc_z_g,gyro_x_dps,gyro_y_dps,gyro_z_dps",
       "{us}," + accel + ',' + gyro, kDegree, 9.80665},
      {"Time (s),Gyroscope X (deg/s),Gyroscope Y (°/s),Gyroscope Z (deg/s),Accelerometer X (g),"
       "Accelerometer Y (g),Accelerometer Z (g)",
       "{s}," + gyro + ',' + accel, kDegree, 9.80665},
  };
}

class Headers : public ::testing::Test {
 protected:
  std::filesystem::path Write(const std::string& text) const {
    OutputFile(folder_ / "data.csv").Append(text);
    return folder_ / "data.csv";
  }

  std::vector<ImuSample> Samples(const std::string& text, const ImuUnits& units = {}) {
    StampedTable<ImuSample> table = ingest::OpenImuTable(Write(text), units, log_);
    std::vector<ImuSample> samples;
    while (const auto sample = table.Next()) samples.push_back(*sample);
    return samples;
  }

  // The latitude, longitude, height and sigmas of the first fix that has a position.
  std::string FirstPlace(const std::string& text) {
    warnings_.clear();
    auto table = ingest::OpenFixTable(Write(text), Fix::Source::kGnss, 0, log_);
    while (const std::optional<Fix> fix = table.Next()) {
      if (!fix->position) continue;
      const auto& [place, sigma] = *fix->position;
      return fmt::format("{} {:.10g} {:.10g} {:.10g} {:.10g}", ToSeconds(fix->time),
                         place.latitude_deg, place.longitude_deg, place.height_m,
                         fmt::join(sigma, " "));
    }
    return "none";
  }

  // With the columns in any order.
  std::string Spell(const Spelling& spelling, const std::vector<ImuSample>& samples) {
    const std::mt19937 shuffler(random_());
    const auto shuffled = [&](const std::string& line) {
      std::vector<std::string> cells = SplitCells(line);
      std::ranges::shuffle(cells, std::mt19937(shuffler));
      return fmt::format("{}\n", fmt::join(cells, ","));
    };
    std::string text = shuffled(spelling.header);
    for (const ImuSample& sample : samples) {
      const Eigen::Vector3d g = sample.gyro / spelling.gyro_unit;
      const Eigen::Vector3d a = sample.accel / spelling.accel_unit;
      const Nanoseconds t = sample.time;
      using fmt::arg;
      text += shuffled(fmt::format(fmt::runtime(spelling.row), arg("ns", t), arg("us", t / 1000),
                                   arg("ms", t / 1'000'000), arg("s", FormatSeconds(t)),
                                   arg("sec", t / kSecond), arg("nanosec", t % kSecond),
                                   arg("gx", g.x()), arg("gy", g.y()), arg("gz", g.z()),
                                   arg("ax", a.x()), arg("ay", a.y()), arg("az", a.z())));
    }
    return text;
  }

  std::mt19937 random_{1};
  TemporaryFolder folder_;
  std::vector<std::string> warnings_;
  ingest::SkipLog log_{[this](const std::string& message) { warnings_.push_back(message); }};
};

TEST_F(Headers, EverySpellingOfAnImuInAnyOrderGivesTheSameSamples) {
  const auto draw = [&] { return std::normal_distribution(0.0, 1.0)(random_); };
  for (const Nanoseconds start : {Nanoseconds{0}, 1999 * kSecond / 2, 1'700'000'000'980'000'000}) {
    std::vector<ImuSample> truth(120);
    for (int i = 0; i < std::ssize(truth); ++i)
      truth[i] = {
          start + i * kSecond / 200, {draw(), draw(), draw()}, {draw(), draw(), draw() - 9.8}};
    for (const Spelling& spelling : ImuSpellings()) {
      const std::string text = Spell(spelling, truth);
      SCOPED_TRACE(text.substr(0, 400));
      const std::vector<ImuSample> samples = Samples(text);
      ASSERT_EQ(samples.size(), truth.size());
      for (size_t i = 0; i < truth.size(); ++i) {
        ASSERT_EQ(samples[i].time, truth[i].time);
        ASSERT_LT(Gap(samples[i].gyro, truth[i].gyro) + Gap(samples[i].accel, truth[i].accel),
                  1e-13);
      }
      std::erase_if(warnings_,
                    [](const std::string& one) { return one.ends_with("not nanoseconds"); });
      ASSERT_THAT(warnings_, IsEmpty());
    }
  }
}

TEST_F(Headers, OfSeveralImusOneIsRead) {
  const std::vector<ImuSample> samples = Samples(
      "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ\n5000,0,1,0,0,0,0,9\n5000,1,2,0,0,0,0,9\n"
      "10000,0.0,3,0,0,0,0,9\n10000,1,4,0,0,0,0,9\n");
  ASSERT_EQ(samples.size(), 2);
  EXPECT_EQ(samples[1].gyro.x(), 3);
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("only the rows whose 'I' is 0")));
}

TEST_F(Headers, Ros2WritesNone) {
  const std::string nine = ",0,0,0,0,0,0,0,0,0";
  const ImuSample sample =
      Samples("7,5000000,imu,0,0,0,1" + nine + ",1,2,3" + nine + ",4,5,6" + nine + '\n').at(0);
  EXPECT_EQ(sample.time, 7'005'000'000);
  EXPECT_EQ(sample.gyro, Eigen::Vector3d(1, 2, 3));
  EXPECT_EQ(sample.accel, Eigen::Vector3d(4, 5, 6));
  EXPECT_EQ(FirstPlace("7,500000000,gps,0,1,47.5,8.25,400,1,0,0,0,4,0,0,0,9,2\n"),
            "7.5 47.5 8.25 400 1 2 3");
  EXPECT_THAT(warnings_, IsEmpty());
}

TEST_F(Headers, ASettingGivesTheUnitsAndWinsOverAHeader) {
  for (const std::string header :
       {"", "time,gx [rad/s],gy,gz,ax,ay,az [m/s^2]\n", "time,gx [deg/s],gy,gz,ax,ay,az [g]\n"}) {
    const ImuSample sample =
        Samples(header + "1000,720,0,0,0,0,2\n", {ImuUnits::Gyro::kDegrees, ImuUnits::Accel::kG})
            .at(0);
    EXPECT_DOUBLE_EQ(sample.gyro.x(), 720 * kDegree);
    EXPECT_DOUBLE_EQ(sample.accel.z(), 2 * 9.80665);
  }
}

TEST_F(Headers, OneThatNamesOtherThingsIsRefused) {
  const std::string row = "1000,1,2,3,4,5,6\n";
  for (const std::string header :
       {"time,roll,pitch,yaw,mag_x,mag_y,mag_z\n", "#time,gx,gy,gz,ax,ay,temperature\n",
        "a1,b2,c3,d4,e5,f6,g7\n", "time roll pitch yaw mx my mz\n",
        "time,roll,pitch,yaw,mx,my,mz\n# a remark\n", "time,roll,pitch,yaw,mx,my,mz,comment\n"}) {
    EXPECT_THAT(ComplaintOf([&] { Samples(header + row); }),
                AllOf(HasSubstr("data.csv:1: the header has"), HasSubstr("name the columns")))
        << header;
  }
  for (const std::string header :
       {"col1,col2,col3,col4,col5,col6,col7\n", "clock,gx,gy,gz,ax,ay,az\n",
        "A flight of the third of May\n", "Flight, indoors\n"})
    EXPECT_EQ(Samples(header + row).at(0).accel.x(), 4) << header;
}

TEST_F(Headers, NanosecondsThatAreNoPartOfASecondMakeABadRow) {
  EXPECT_EQ(
      Samples("sec,nanosec,gx,gy,gz,ax,ay,az\n9,0,0,0,0,0,0,9\n9,1000000000,0,0,0,0,0,9\n").size(),
      1);
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("data.csv:3: column 2 (nanosec) is '1000000000'")));
}

TEST_F(Headers, FixesWithoutSigmasTakeTheDefaultAndSaySo) {
  for (const std::string header : {"", "time,lat,lon,alt\n"}) {
    EXPECT_EQ(FirstPlace(header + "7000000000,47.5,8.25,400\n"), "7 47.5 8.25 400 5 5 10");
    EXPECT_THAT(warnings_, ElementsAre(HasSubstr("5 m east and north, and 10 m up")));
  }
  // In a table that has them, such a row was cut off.
  EXPECT_EQ(FirstPlace("7000000000,47,8,4\n8000000000,47,8,400,1,2,3\n"), "8 47 8 400 1 2 3");
  EXPECT_EQ(log_.bad_rows(), 1);
}

TEST_F(Headers, ReceiversLogsGiveTheirUnitsAccuracyAndLackOfAFix) {
  for (const std::string text :
       {"time_usec,fix_type,lat,lon,alt,eph,epv,satellites_visible,h_acc,v_acc\n"
        "6800000,1,1,1,1,1,1,1,1,1\n7000000,3,475000000,82500000,400000,90,120,9,1500,2000\n",
        "timestamp,lat,lon,alt,alt_ellipsoid,s_variance_m_s,eph,epv,fix_type\n"
        "7000000,475000000,82500000,350000,400000,1,1.5,2,3\n",
        "timestamp,latitude_deg,longitude_deg,altitude_msl_m,altitude_ellipsoid_m,s_variance_m_s,"
        "eph,epv,fix_type\n7000000,47.5,8.25,350,400,1,1.5,2,6\n",
        "%time,field.header.stamp,field.status.status,field.latitude,field.longitude,"
        "field.altitude,field.position_covariance0,field.position_covariance4,"
        "field.position_covariance8\n1,6800000000,-1,1,1,1,1,1,1\n2,7000000000,0,47.5,8.25,400,2."
        "25,2.25,4\n",
        "time [s],lat,lon,alt,horizontal_accuracy,vertical_accuracy\n7,47.5,8.25,400,1.5,2\n"}) {
    EXPECT_EQ(FirstPlace(text), "7 47.5 8.25 400 1.5 1.5 2") << text;
    EXPECT_THAT(warnings_, IsEmpty()) << text;
  }
  EXPECT_EQ(FirstPlace("TimeUS,I,Status,GMS,NSats,HDop,Lat,Lng,Alt\n6800000,0,1,0,0,99,1,1,1\n"
                       "7000000,0,3,5,9,0.8,47.5,8.25,400\n"),
            "7 47.5 8.25 400 5 5 10");
}

TEST_F(Headers, ABadFirstRowOfACameraIsCounted) {
  for (const std::string first : {"oops,1.png", ",1.png", "10000x0000000,1", "oops"}) {
    for (const bool headed : {true, false}) {
      if (!headed && !first.ends_with(".png")) continue;  // That might be a title.
      const SmallRecording recording({.duration_s = 0.15, .width = 160, .height = 120});
      recording.SetLine("cam0/data.csv", 2, first);
      if (!headed) recording.SetLine("cam0/data.csv", 1, "");
      ingest::SkipLog log(
          [](const std::string& message) { EXPECT_THAT(message, HasSubstr("data.csv:2")); });
      const ingest::EurocSource source(recording.folder(), log);
      EXPECT_EQ(log.bad_rows(), 1) << first;
    }
  }
}

TEST_F(Headers, AnImageIsFoundWhateverTheCaseOfItsExtension) {
  const SmallRecording recording({.duration_s = 0.1, .width = 160, .height = 120});
  const std::filesystem::path image = recording.ImageFile(kLeft, 0);
  rename(image, std::filesystem::path(image).replace_extension(".PNG"));
  EXPECT_TRUE(ingest::EurocSource(recording.folder(), log_).NextFrame().value().Has(kLeft));
  EXPECT_THAT(warnings_, IsEmpty());
}

}  // namespace
}  // namespace otolith::testing
