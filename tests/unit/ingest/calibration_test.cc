#include <random>

#include "common/files/write_file.h"
#include "tests/support/expect.h"
#include "tests/unit/ingest/calibration_folder.h"

namespace otolith::testing {
namespace {

constexpr std::array kFormatFiles{"kalibr.yaml",    "openvins.yaml", "vins_fusion.yaml",
                                  "vins_mono.yaml", "basalt.json",   "okvis.yaml",
                                  "okvis2.yaml",    "orb_slam.yaml", "orb_slam_old.yaml"};

TEST(CalibrationFormats, AllGiveTheSameRig) {
  for (const std::string name : kFormatFiles) {
    SCOPED_TRACE(name);
    const Rig rig = RigIn({FormatFile(name)});
    EXPECT_EQ(rig.mode(), name == "vins_mono.yaml" ? Mode::kMonoImu : Mode::kStereoImu);
    EXPECT_DOUBLE_EQ(rig.time_offset_s, name.starts_with("orb") ? 0 : 0.01);
    EXPECT_THAT(ingest::ReadCalibrationFiles({FormatFile(name)}).unknown_keys, IsEmpty());
    for (size_t i = 0; i < rig.cameras.size(); ++i) {
      const Camera& camera = rig.cameras[i];
      EXPECT_EQ(camera.lens->model(), "equidistant");
      EXPECT_THAT(camera.lens->parameters(),
                  ElementsAre(300, 301, 320, 240, 0.01, -0.02, 0.003, -0.0004));
      // A point 1 m ahead and 2 m to the right of the camera, which looks along the body's x.
      EXPECT_LT(Gap(camera.body_from_camera * Eigen::Vector3d(2, 0, 1),
                    Eigen::Vector3d(1.1, (i == kLeft ? 0.05 : -0.07) - 2, 0.02)),
                1e-12);
    }
    const auto [gyro, accel, gyro_walk, accel_walk] = rig.imu_noise.value();
    EXPECT_LT(Gap(Eigen::Vector4d(gyro, accel, gyro_walk, accel_walk),
                  Eigen::Vector4d(2e-4, 2e-3, 2e-5, 3e-3)),
              1e-9);
  }
}

TEST(CalibrationFormats, NameTheirTopics) {
  for (const char* name : {"kalibr.yaml", "vins_fusion.yaml"}) {
    const ingest::RosTopics topics = ingest::ReadCalibrationFiles({FormatFile(name)}).topics;
    EXPECT_THAT(topics.cameras, ElementsAre("/left", "/right", "", "", "", "", "", ""));
    EXPECT_EQ(topics.imu, "/imu");
  }
}

TEST(CalibrationFormats, SayWhatTheyLack) {
  EXPECT_THAT(ComplaintOf([] { RigIn({FormatFile("vins_camera.yaml")}); }),
              HasSubstr("the VINS configuration that names this camera file is missing"));
  EXPECT_THAT(ComplaintOf([] { RigIn({FormatFile("vins_mono.yaml")}, Mode::kStereoImu); }),
              HasSubstr("no second camera"));
  EXPECT_THAT(ComplaintOf([] {
                RigIn({FormatFile("kalibr.yaml"), FormatFile("basalt.json")});
              }),
              HasSubstr("has given the cameras already"));
  const TemporaryFolder folder;
  std::filesystem::copy(FormatFile("vins_fusion.yaml"), folder / "alone.yaml");
  EXPECT_THAT(
      ComplaintOf([&] { RigIn({folder / "alone.yaml"}); }),
      AllOf(HasSubstr("alone.yaml:8: cam0_calib"), HasSubstr("vins_camera.yaml does not exist")));
}

TEST(CalibrationFormats, ADamagedFileIsRefusedByNameOrGivesASoundRig) {
  const TemporaryFolder folder;
  std::filesystem::copy(FormatFile("vins_camera.yaml"), folder.path());
  constexpr std::string_view kLetters = "0159-.e,:[]{}#\"\n \tx";
  std::mt19937 random(1);
  int refused = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    const size_t format = trial % (kFormatFiles.size() + 1);
    std::string text =
        TextOf(FormatFile(format < kFormatFiles.size() ? kFormatFiles[format] : "ros_right.yaml"));
    const size_t place = random() % text.size();
    text.replace(place, random() % 4, 1, kLetters[random() % kLetters.size()]);
    OutputFile(folder / "damaged").Append(text);
    try {
      for (const Camera& camera : RigIn({folder / "damaged"}).cameras) {
        EXPECT_NEAR(camera.body_from_camera.rotation.norm(), 1, 1e-12) << text;
        EXPECT_TRUE(camera.lens->Project({0, 0, 1}).value().allFinite()) << text;
      }
    } catch (const InputError& error) {
      EXPECT_THAT(error.what(), HasSubstr(folder.path().string())) << text;
      ++refused;
    }
  }
  EXPECT_GT(refused, 600);
}

}  // namespace
}  // namespace otolith::testing
