#include "common/files/camchain.h"
#include "services/ingest/calibration/calibration_files.h"
#include "services/ingest/simulator/simulated_wheels.h"
#include "services/ingest/sources/euroc_source.h"
#include "services/ingest/sources/wheel_table.h"
#include "tests/support/expect.h"
#include "tests/support/small_recording.h"

namespace otolith::testing {
namespace {

class Wheels : public ::testing::Test {
 protected:
  // The cameras are out from 0.2 s to before 1 s.
  static constexpr SimulatorSettings kBlind{.duration_s = 1.1,
                                            .width = 160,
                                            .height = 120,
                                            .wheel = SimulatedWheel::kPlanar,
                                            .trouble = Trouble::kPairMissing,
                                            .trouble_start_s = 0.19,
                                            .trouble_s = 0.8};

  // The first sample of a table, as it is written, without its time.
  std::string FirstOf(const std::string& text) {
    WriteFileAtomically(folder_ / "data.csv", text);
    const WheelSample sample = ingest::OpenWheelTable(folder_ / "data.csv", log_).Next().value();
    EXPECT_EQ(sample.time, 1000 * kSecond);
    EXPECT_EQ(sample.received, sample.time);
    const std::string row = ingest::WheelRow(sample);
    return row.substr(row.find(',') + 1, row.size() - row.find(',') - 2);
  }

  // In ms from the start, and negative for a frame without images.
  static std::vector<Nanoseconds> FrameTimes(ingest::Source& source) {
    std::vector<Nanoseconds> times;
    while (const std::optional<ImageFrame> frame = source.NextFrame()) {
      const Nanoseconds ms = (frame->time - ingest::Simulator::kStart) / (kSecond / 1000);
      times.push_back(frame->images.empty() ? -ms : ms);
    }
    EXPECT_EQ(source.frame_count(), times.size());
    return times;
  }

  TemporaryFolder folder_;
  std::vector<std::string> warnings_;
  ingest::SkipLog log_{[this](const std::string& message) { warnings_.push_back(message); }};
};

TEST_F(Wheels, ColumnsGoByNameOrElseByPosition) {
  EXPECT_EQ(FirstOf("1000000000000,1.5\n"), "1.5,,,");
  EXPECT_EQ(FirstOf("1000000000000,1.5,2,3\n"), "1.5,2,3,");
  EXPECT_EQ(FirstOf("1000000000000,1.5,,,4\n"), "1.5,,,4");
  EXPECT_EQ(FirstOf("time,vx,wz\n1000000000000,1.5,4\n"), "1.5,,,4");
  EXPECT_EQ(FirstOf("yaw_rate;speed [cm/s];t [s]\n4;150;1000\n"), "1.5,,,4");
  EXPECT_EQ(FirstOf("#timestamp [ns],v_RS_S_x [m s^-1],v_RS_S_y [m s^-1],w_RS_S_z [rad s^-1]\n"
                    "1000000000000,1.5,2,4\n"),
            "1.5,2,,4");
  EXPECT_THAT(warnings_, IsEmpty());
  EXPECT_EQ(FirstOf("time,vx,vy,spin\n1000000000000,1.5,2,4\n"), "1.5,2,,");
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("not using 'spin'")));
  // By position, its wz would pass for vy.
  EXPECT_THAT(ComplaintOf([&] { FirstOf("time,ahead,wz\n1000000000000,1.5,4\n"); }),
              HasSubstr("does not say which column is 'vx'"));
}

TEST_F(Wheels, BadRowsAreReportedAndCounted) {
  EXPECT_EQ(FirstOf("1000000000000,1\n1000020000000,900\n1000040000000,1,x\n1000060000000,,1\n"),
            "1,,,");
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr(":2: the velocity is over 150 m/s"),
                                     HasSubstr(":3: column 3 (vy) is 'x'"),
                                     HasSubstr(":4: column 2 (vx) is ''")));
  EXPECT_EQ(log_.bad_rows(), 3);
}

TEST_F(Wheels, FramesWithoutImagesGoOnWhileOnlyTheWheelsSpeak) {
  const std::vector<Nanoseconds> expected{0,    50,   100,  150,  -250, -350, -450,
                                          -550, -650, -750, -850, -950, 1000, 1050};
  const SmallRecording recording(kBlind);
  const auto recorded = [&](Nanoseconds skipped_ms = -1) {
    ingest::EurocSource source(recording.folder(), log_);
    source.SkipFramesThrough(ingest::Simulator::kStart + skipped_ms * kSecond / 1000);
    return FrameTimes(source);
  };
  ingest::Simulator simulator(kBlind);
  EXPECT_EQ(FrameTimes(simulator), expected);
  EXPECT_EQ(recorded(), expected);
  EXPECT_THAT(recorded(750), ElementsAre(-850, -950, 1000, 1050));

  recording.EditLines("wheel0/data.csv", [](auto& lines) { lines.resize(1); });
  EXPECT_THAT(recorded(), ElementsAre(0, 50, 100, 150, 1000, 1050));
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("no rows; going on without the wheels")));
}

TEST_F(Wheels, TheyEndWithTheWheelsAndSpareSlowCameras) {
  ingest::CameraSilence silence;
  silence.AddFrame(0);
  silence.AddFrame(kSecond);
  silence.AddWheelSample(kSecond * 3 / 2);
  EXPECT_FALSE(silence.NextTick(3 * kSecond));
  std::vector<Nanoseconds> tenths;
  while (const auto tick = silence.NextTick(9 * kSecond)) tenths.push_back(*tick * 10 / kSecond);
  EXPECT_THAT(tenths, ElementsAre(15, 16, 17, 18, 19));
}

TEST_F(Wheels, TheirExtrinsicsAreFromTheImuAndAreSaved) {
  const SmallRecording recording(kBlind);
  recording.SetLine("imu0/sensor.yaml", 5, "  data: [1,0,0,1, 0,1,0,0, 0,0,1,0, 0,0,0,1]");
  const Rig rig = ingest::EurocSource(recording.folder(), log_).rig();
  const Eigen::Vector3d expected(-1, 0.15, -0.3);
  EXPECT_LT(Gap(rig.body_from_wheel.value().position, expected), 1e-12);
  WriteFileAtomically(folder_ / "saved.yaml", CamchainYaml(rig, {}));
  for (const std::filesystem::path& given : {folder_ / "saved.yaml", recording.folder()})
    EXPECT_LT(Gap(ingest::ReadCalibrationFiles({given}).imu_from_wheel.value().position, expected),
              1e-12);

  EXPECT_FALSE(
      ingest::EurocSource(recording.folder(), log_, {Mode::kStereo}).rig().body_from_wheel);
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("they need an IMU")));
}

TEST_F(Wheels, SimulatedOnesRollStraightAndSlipWhenTold) {
  for (const auto motion :
       {SimulatedMotion::kDrive, SimulatedMotion::kCruise, SimulatedMotion::kCircle}) {
    const SimulatorSettings settings{.duration_s = 8,
                                     .motion = motion,
                                     .wheel = SimulatedWheel::kFull,
                                     .wheel_scale = 1.1,
                                     .trouble = Trouble::kWheelSlip};
    const Pose body_from_wheel = ingest::TrueRig(settings).body_from_wheel.value();
    const ingest::Flight flight(settings);
    ingest::SimulatedWheels wheels(settings, body_from_wheel, 0);
    while (const std::optional<WheelSample> sample = wheels.Next()) {
      const double seconds = ToSeconds(sample->time);
      if (std::abs(std::abs(seconds - 6) - 0.9) < 0.1) continue;  // The slip's ramps.
      const double travel = ((flight.WorldFromBody(seconds + 1e-3) * body_from_wheel).position -
                             (flight.WorldFromBody(seconds) * body_from_wheel).position)
                                .norm();
      const double scale = std::abs(seconds - 6) < 1 ? 1.65 : 1.1;
      ASSERT_NEAR(std::abs(sample->vx), scale * travel / 1e-3, 0.09);
      ASSERT_LT(std::hypot(sample->vy.value(), sample->vz.value()), 0.1);
    }
  }
}

}  // namespace
}  // namespace otolith::testing
