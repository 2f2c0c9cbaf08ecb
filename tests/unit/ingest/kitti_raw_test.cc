#include <fmt/format.h>

#include "services/ingest/open_source.h"
#include "tests/support/expect.h"
#include "tests/support/small_recording.h"

namespace otolith::testing {
namespace {

// A drive of three frames whose IMU has x forward and z up, 1 m behind camera 0.
class KittiRaw : public ::testing::Test {
 protected:
  void Write(const char* raw_size, int packets_per_frame) {
    const SmallRecording images({.duration_s = 0.15, .width = 160, .height = 120});
    std::string cameras = "calib_time: 01-Jan-2020 00:00:00\nR_rect_00: 1 0 0 0 1 0 0 0 1\n";
    for (const int i : {kLeft, kRight}) {
      cameras += fmt::format(
          "S_0{0}: {1}\nK_0{0}: 110 0 80 0 110 60 0 0 1\nD_0{0}: -0.1 0 0 0 0.01\nR_0{0}: 1 0 0 0 "
          "1 0 0 0 1\n"
          "T_0{0}: {2} 0 0\nS_rect_0{0}: 160 120\nP_rect_0{0}: 100 0 80 {3} 0 100 60 0 0 0 1 0\n",
          i, raw_size, -0.5 * i, -54 * i);
      const std::filesystem::path camera = drive_ / fmt::format("image_0{}", i);
      create_directories(camera / "data");
      for (const int frame : {0, 1, 2})
        copy(images.ImageFile(i, frame), camera / fmt::format("data/{:010}.png", frame));
      WriteFileAtomically(camera / "timestamps.txt", Stamps(3, 0.1));
    }
    WriteFileAtomically(day_ / "calib_cam_to_cam.txt", cameras);
    WriteFileAtomically(day_ / "calib_velo_to_cam.txt",
                        "calib_time: x\nR: 0 -1 0 0 0 -1 1 0 0\nT: 0 0 -0.25\n");
    WriteFileAtomically(day_ / "calib_imu_to_velo.txt",
                        "calib_time: x\nR: 1 0 0 0 1 0 0 0 1\nT: -0.75 0 0\n");
    create_directories(drive_ / "oxts/data");
    WriteFileAtomically(drive_ / "oxts/timestamps.txt",
                        Stamps(3 * packets_per_frame, 0.1 / packets_per_frame));
    for (int i = 0; i < 3 * packets_per_frame; ++i) {
      OutputFile(drive_ / fmt::format("oxts/data/{:010}.txt", i))
          .Append(
              "49 8.4 112 0 0.1 1.5707963267948966 5 2 9 9 0.5 0.1 0.2 9.8 9 9 9 0.01 0.02 0.03 9 "
              "9 9 0.3 0.04 4 8 4 4 0\n");
    }
  }

  static std::string Stamps(int count, double period_s) {
    std::string text;
    for (int i = 0; i < count; ++i)
      text += fmt::format("1970-01-02 00:00:{:012.9f}\n", i * period_s);
    return text;
  }

  std::unique_ptr<ingest::Source> Open() { return ingest::OpenSource(drive_, {}, {}, log_); }

  TemporaryFolder day_;
  std::filesystem::path drive_ = day_ / "drive_0001";
  ingest::SkipLog log_{[](const std::string& message) { ADD_FAILURE() << message; }};
};

TEST_F(KittiRaw, AnUnrectifiedDriveHasAnImuGnssAndAnIns) {
  Write("160 120", 10);
  const auto source = Open();
  EXPECT_EQ(source->rig().mode(), Mode::kStereoImu);
  const Camera& right = source->rig().cameras.at(kRight);
  EXPECT_THAT(right.lens->parameters(), ElementsAre(110, 110, 80, 60, -0.1, 0, 0, 0, 0.01));
  EXPECT_LT(Gap(right.body_from_camera * Eigen::Vector3d(0, 0, 2), Eigen::Vector3d(3, -0.5, 0)),
            1e-12);
  const ImuSample sample = source->NextImu().value();
  EXPECT_EQ(sample.time, 86400 * kSecond);
  EXPECT_EQ(sample.gyro, Eigen::Vector3d(0.01, 0.02, 0.03));
  EXPECT_EQ(sample.accel, Eigen::Vector3d(0.1, 0.2, 9.8));
  EXPECT_EQ(std::get<Fix>(source->NextReading().value()).position.value().value.longitude_deg, 8.4);
  const Fix ins = std::get<Fix>(source->NextReading().value());
  EXPECT_EQ(ins.velocity.value().value, Eigen::Vector3d(2, 5, 0.5));
  // It heads north, with the nose down.
  EXPECT_LT(Gap(ins.attitude.value().value * Eigen::Vector3d::UnitX(),
                Eigen::Vector3d(0, std::cos(0.1), -std::sin(0.1))),
            1e-12);
  EXPECT_EQ(std::get<Fix>(source->NextReading().value()).time - ins.time, 19 * kSecond / 100);
}

TEST_F(KittiRaw, ASynchronizedDriveIsRectifiedAndTooSlowForAnImu) {
  Write("200 150", 1);
  const auto source = Open();
  const Rig& rig = source->rig();
  EXPECT_EQ(rig.mode(), Mode::kStereo);
  EXPECT_LT(Gap(rig.cameras[kRight].body_from_camera.position, Eigen::Vector3d(0.54, 0, 0)), 1e-12);
  EXPECT_LT(Gap(rig.body_from_ins.value().position, Eigen::Vector3d(0, 0, -1)), 1e-12);
  EXPECT_EQ(source->frame_count(), 3);
  EXPECT_TRUE(source->NextFrame().value().Has(kRight));
  remove(day_ / "calib_cam_to_cam.txt");
  EXPECT_THAT(ComplaintOf([&] { Open(); }), HasSubstr("calib_cam_to_cam.txt is neither"));
}

TEST_F(KittiRaw, TwoCamerasDoWithoutTheStampsOfOxts) {
  Write("200 150", 1);
  std::string warning;
  ingest::SkipLog log([&](const std::string& message) { warning = message; });
  const auto frames = [&] {
    return ingest::OpenSource(drive_, {Mode::kStereo}, {}, log)->frame_count();
  };
  WriteFileAtomically(drive_ / "oxts/timestamps.txt", "5.0\n5.1\n5.2\n");
  EXPECT_EQ(frames(), 3);
  EXPECT_THAT(warning, AllOf(HasSubstr("do not overlap"), HasSubstr("without the fixes")));
  remove(drive_ / "oxts/timestamps.txt");
  EXPECT_EQ(frames(), 3);
  EXPECT_THAT(warning, AllOf(HasSubstr("No such file"), HasSubstr("without the fixes")));
  EXPECT_THAT(ComplaintOf([&] { Open(); }), HasSubstr("give --mode stereo"));
}

}  // namespace
}  // namespace otolith::testing
