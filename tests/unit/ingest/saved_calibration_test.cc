// The calibration files that Otolith writes itself.

#include <random>

#include "common/files/camchain.h"
#include "common/sensors/mask.h"
#include "common/wire/rig_details.h"
#include "common/wire/sensors.h"
#include "services/ingest/simulator/simulated_rig.h"
#include "services/ingest/sources/euroc_source.h"
#include "tests/support/small_recording.h"
#include "tests/unit/ingest/calibration_folder.h"

namespace otolith::testing {
namespace {

using SavedCalibration = CalibrationFolder;

TEST_F(SavedCalibration, KeepsTheReadoutTimeAndTheImusAxes) {
  Rig rig = ingest::SimulatedRig(752, 480);
  rig.cameras[1].readout_s = 0.024;
  rig.imu_axes.gyro(0, 1) = 0.01;
  rig.imu_axes.accel(2, 2) = 0.98;
  const auto saved = [&] { return Read({Write("saved.yaml", CamchainYaml(rig, {}))}); };
  EXPECT_EQ(saved().cameras[0].readout_s, 0);
  EXPECT_DOUBLE_EQ(saved().cameras[1].readout_s, 0.024);
  EXPECT_EQ(saved().imu_axes, rig.imu_axes);

  rig.cameras[1].readout_s = 24;
  EXPECT_THAT(ComplaintOf(saved), HasSubstr("seconds a row"));
}

TEST_F(SavedCalibration, HasAllThatARunWasGiven) {
  Rig rig = ingest::TrueRig({.width = 160, .height = 120, .bumper = true});
  rig.imu_noise = ImuNoise{1e-4, 3e-3, 5e-6, 7e-4};
  rig.body_from_antenna = Pose{{0, 0, 1}};
  rig.body_from_ins = Pose{{0, 2, 0}};
  rig.body_from_wheel = Pose{{3, 0, 0}};
  rig.names = {{1, 3}, {"/a: \"b\" #c", "/é"}, "/imu", "/fix", "/odom"};
  Rig served = FromProto(ToProto(rig));
  AddDetails(DetailsOf(rig), served);
  const Rig read = Read({Write("saved.yaml", CamchainYaml(served, {}))});
  EXPECT_THAT(warnings_, IsEmpty());
  EXPECT_EQ(DetailsOf(read).DebugString(), DetailsOf(rig).DebugString());
  EXPECT_TRUE(std::ranges::equal(read.cameras[1].mask.view, rig.cameras[1].mask.view));
  EXPECT_EQ(ToProto(read).imu_noise().DebugString(), ToProto(rig).imu_noise().DebugString());
  EXPECT_EQ(read.body_from_antenna.value().position + read.body_from_ins.value().position +
                read.body_from_wheel.value().position,
            Eigen::Vector3d(3, 2, 1));
}

TEST_F(SavedCalibration, YieldsToAnImuFileBesideIt) {
  const std::string saved = FormatFile("kalibr.yaml");
  const std::string imu = Write("imu.yaml",
                                "rostopic: /other\n"
                                "gyroscope_noise_density: 0.001\n"
                                "gyroscope_random_walk: 0.001\naccelerometer_noise_density: "
                                "0.01\naccelerometer_random_walk: 0.01\n");
  for (const std::vector<std::string>& files : {std::vector{saved, imu}, {imu, saved}}) {
    const Rig rig = Read(files);
    EXPECT_EQ(rig.imu_noise.value().gyro_density, 0.001);
    EXPECT_EQ(rig.names.imu_topic, "/other");
  }
  EXPECT_THAT(ComplaintOf([&] { Read({saved, imu, imu}); }), HasSubstr("has the IMU already"));
}

TEST(MaskRuns, GiveBackAnyMaskOrAreRefused) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 200; ++trial) {
    std::vector<std::uint8_t> pixels(12);
    for (std::uint8_t& pixel : pixels) pixel = random() % 3 == 0 ? 0 : 255;
    ASSERT_TRUE(std::ranges::equal(MaskOf(RunsOf(Share(pixels)), 4, 3).view, pixels));
  }
  EXPECT_THAT(ComplaintOf([] {
                MaskOf(std::vector<std::uint32_t>{13, 0xFFFFFFFF}, 4, 3);
              }),
              HasSubstr("but the image is 4x3"));
}

TEST_F(SavedCalibration, ARecordingWithoutOneIsGivenAFileToFillIn) {
  const SmallRecording recording({.duration_s = 0.1, .width = 160, .height = 120});
  for (const char* file : {"cam0/sensor.yaml", "cam1/sensor.yaml"}) remove(recording.File(file));
  ingest::SkipLog log([](const std::string& message) { ADD_FAILURE() << message; });
  const auto open = [&](const ingest::SourceOptions& options) {
    return ingest::EurocSource(recording.folder(), log, options).rig();
  };
  const std::string message = ComplaintOf([&] { open({}); });
  EXPECT_THAT(message,
              AllOf(HasSubstr("cam0/sensor.yaml: No such file"), HasSubstr("--calibration"),
                    HasSubstr("resolution: [160, 120]"), HasSubstr("field of view of 90")));
  std::string text = message.substr(message.find("\n\n"));
  const Rig guess = open({.calibration = {Write("blank", text)}, .camera_rotation_unknown = true});
  EXPECT_EQ(guess.mode(), Mode::kStereoImu);
  EXPECT_THAT(guess.cameras[1].lens->parameters(), ElementsAre(80, 80, 79.5, 59.5, 0, 0, 0, 0, 0));

  text.erase(text.find("# T_cam_imu"), 2);
  const Pose mounting = open({.calibration = {Write("filled", text)}}).cameras[1].body_from_camera;
  EXPECT_LT(Gap(mounting * Eigen::Vector3d(0, 0, 1), Eigen::Vector3d(1, -0.1, 0)), 1e-12);
}

}  // namespace
}  // namespace otolith::testing
