// What each format has of its own, and that nothing in one is dropped in silence.

#include <fmt/format.h>

#include <random>

#include "common/files/text.h"
#include "services/ingest/sources/euroc_source.h"
#include "services/ingest/sources/image_file.h"
#include "tests/support/small_recording.h"
#include "tests/unit/ingest/calibration_folder.h"

namespace otolith::testing {
namespace {

using ::testing::Contains;

class Formats : public CalibrationFolder {
 protected:
  // A Kalibr camera with this distortion.
  std::shared_ptr<const Lens> LensWith(const std::string& model, const std::string& coefficients) {
    return Read({Edited("kalibr.yaml",
                        "equidistant\n  distortion_coeffs: [0.01, -0.02, 0.003, -0.0004]",
                        fmt::format("{}\n  distortion_coeffs: [{}]", model, coefficients))})
        .cameras[0]
        .lens;
  }

  // Its first row has the grey `top`, and the others `rest`.
  void WriteMask(const std::string& name, std::uint8_t top, std::uint8_t rest, int width = 640) {
    std::vector<std::uint8_t> pixels(width * size_t{480}, rest);
    std::fill_n(pixels.begin(), width, top);
    Write(name, ingest::EncodePng({width, 480, Share(pixels)}));
  }

  static bool HidesTheFirstRow(const Camera& camera) {
    const auto& mask = camera.mask.view;
    return std::ranges::count(mask, 0) == 640 && std::ranges::count(mask.first(640), 0) == 640;
  }

  static Pose LeftFromRight(const Rig& rig) {
    return Inverse(rig.cameras.at(0).body_from_camera) * rig.cameras.at(1).body_from_camera;
  }
};

TEST_F(Formats, OpenCvsCoefficientsGiveTheSimplestLensThatHasThem) {
  const std::string eight = "0.5, -0.05, 0.001, 0.002, 0.003, 0.8, 0.04, -0.008";
  for (const char* name : {"rational", "rational_polynomial", "plumb_bob", "radtan8"}) {
    EXPECT_THAT(
        LensWith(name, eight + ", 0, 0, 0, 0, 0, 0")->parameters(),
        ElementsAre(300, 301, 320, 240, 0.5, -0.05, 0.001, 0.002, 0.003, 0.8, 0.04, -0.008));
    EXPECT_THAT(warnings_, IsEmpty());
  }
  EXPECT_EQ(LensWith("rational_polynomial", "-0.1, 0.01, 0, 0, 0, 0, 0, 0")->model(),
            "pinhole-radtan");
  EXPECT_THAT(LensWith("fov", "0.9")->parameters(), ElementsAre(300, 301, 320, 240, 0.9));
  LensWith("rational", eight + ", 0, 0, 0, 0, 0.001, 0");
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("after the eighth")));
  EXPECT_THAT(ComplaintOf([&] { LensWith("rational", "0.1, 0, 0, 0, 0, 0.1"); }),
              HasSubstr("found 6"));
  EXPECT_THAT(ComplaintOf([&] { LensWith("fov", "0.9, 0.1"); }), HasSubstr("expected 1 number"));
  EXPECT_THAT(ComplaintOf([&] { LensWith("fov", "90"); }), HasSubstr("radians"));
}

TEST_F(Formats, ACameraInfoPairIsReadInEitherOrder) {
  const std::string left = FormatFile("ros_left.yaml");
  const std::string right = FormatFile("ros_right.yaml");
  for (const std::vector<std::string>& files : {std::vector{left, right}, {right, left}}) {
    const Rig rig = Read(files);
    EXPECT_EQ(rig.mode(), Mode::kStereo);
    EXPECT_THAT(rig.cameras[1].lens->parameters(),
                ElementsAre(300, 301, 320, 240, 0.01, -0.02, 0.003, -0.0004));
    EXPECT_LT(Minus(LeftFromRight(rig), Pose{{0.12, 0, 0}}).norm(), 1e-12);
    EXPECT_THAT(warnings_, IsEmpty());
  }
  EXPECT_THAT(ComplaintOf([&] { Read({left, left}); }), HasSubstr("no baseline"));
  EXPECT_THAT(ComplaintOf([&] { Read({left}); }), HasSubstr("find_camera_rotation"));

  const Rig mounted = Read(
      {Edited(
           "ros_left.yaml", "camera_name",
           "T_cam_imu: [0, -1, 0, 0.05, 0, 0, -1, 0.02, 1, 0, 0, -0.1, 0, 0, 0, 1]\ncamera_name"),
       right});
  const Pose expected = Read({FormatFile("kalibr.yaml")}).cameras[1].body_from_camera;
  EXPECT_LT(Minus(mounted.cameras.at(1).body_from_camera, expected).norm(), 1e-12);
}

TEST_F(Formats, RectifiedImagesHaveTheProjectionMatrix) {
  const Rig rig = Read({Edited("ros_left.yaml", "camera_name", "rectified: true\ncamera_name"),
                        Edited("ros_right.yaml", "camera_name", "rectified: yes\ncamera_name")});
  EXPECT_THAT(rig.cameras[1].lens->parameters(), ElementsAre(250, 250, 310, 230, 0, 0, 0, 0, 0));
  EXPECT_LT(Minus(LeftFromRight(rig), Pose{{0.12, 0, 0}}).norm(), 1e-12);
}

// Each seed draws a pair, and rectifies it as OpenCV defines R and P.
TEST_F(Formats, AnyRectifiedPairGivesBackItsExtrinsics) {
  std::mt19937 random(1);
  const auto draw = [&](double sigma) -> Eigen::Vector3d {
    return Eigen::Vector3d::NullaryExpr(
        [&] { return std::normal_distribution(0.0, sigma)(random); });
  };
  for (int seed = 0; seed < 50; ++seed) {
    const Pose truth{Eigen::Vector3d(0.2, 0, 0) + draw(0.02), Exp(draw(0.05))};
    const auto left = Eigen::Quaterniond::FromTwoVectors(truth.position, Eigen::Vector3d::UnitX());
    std::vector<std::string> messages;
    std::string orb = "%YAML:1.0\nCamera.fx: 400.0\n";
    for (const std::string side : {"LEFT", "RIGHT"}) {
      const bool right = side == "RIGHT";
      const Eigen::Matrix3d by_rows = (right ? left * truth.rotation : left).matrix().transpose();
      const std::string keys = fmt::format(
          "@width: 640\n@height: 480\n@K: [410, 0, 320, 0, 411, 240, 0, 0, 1]\n"
          "@D: [-0.2, 0.05, 0, 0, 0]\n@R: [{}]\n@P: [400, 0, 320, {}, 0, 400, 240, 0, 0, 0, 1, "
          "0]\n",
          fmt::join(by_rows.data(), by_rows.data() + 9, ", "),
          right ? -400 * truth.position.norm() : 0);
      std::string message;
      for (const char letter : keys) {
        orb += letter == '@' ? side + '.' : std::string(1, letter);
        if (letter != '@') message += letter;
      }
      messages.push_back(Write(side, seed % 2 == 0 ? message : Lowercase(message)));
    }
    for (const std::vector<std::string>& files : {messages, {Write("orb", orb)}}) {
      const Rig rig = Read(files);
      ASSERT_LT(Minus(LeftFromRight(rig), truth).norm(), 1e-12) << orb;
      ASSERT_THAT(rig.cameras[1].lens->parameters(),
                  ElementsAre(410, 411, 320, 240, -0.2, 0.05, 0, 0, 0));
    }
  }
}

TEST_F(Formats, ACameraInfoIsMountedAsTheRecordingSays) {
  const SmallRecording recording({.duration_s = 0.1, .width = 160, .height = 120});
  ingest::SkipLog log([](const std::string& message) { ADD_FAILURE() << message; });
  const std::string file =
      Write("info.yaml", "width: 160\nheight: 120\nK: [99, 0, 80, 0, 98, 60, 0, 0, 1]\nD: []\n");
  const Rig own = ingest::EurocSource(recording.folder(), log).rig();
  const Rig rig = ingest::EurocSource(recording.folder(), log, {.calibration = {file}}).rig();
  EXPECT_EQ(rig.mode(), Mode::kMonoImu);
  EXPECT_EQ(rig.cameras[0].lens->FocalLength(), 99);
  EXPECT_LT(Minus(rig.cameras[0].body_from_camera, own.cameras[0].body_from_camera).norm(), 1e-12);
}

TEST_F(Formats, OrbSlamsBaselineMakesAPairUnlessItIsADepthCameras) {
  const auto file = [&](const std::string& camera, const std::string& more) {
    return Write("orb.yaml",
                 fmt::format("%YAML:1.0\n{0}.fx: 400.0\n{0}.fy: 401.0\n{0}.cx: 320.0\n"
                             "{0}.cy: 240.0\nCamera.width: 640\nCamera.height: 480\n{1}",
                             camera, more));
  };
  for (const auto& [camera, baseline] :
       {std::pair("Camera", "Camera.bf: 48.0\n"),
        {"Camera1", "Camera.type: \"Rectified\"\nStereo.b: 0.12\n"}}) {
    EXPECT_LT(Minus(LeftFromRight(Read({file(camera, baseline)})), Pose{{0.12, 0, 0}}).norm(),
              1e-12);
  }
  EXPECT_EQ(ingest::ReadCalibrationFiles({file("Camera", "Camera.bf: 40.0\nDepthMapFactor: 5.0\n")})
                .cameras.size(),
            1);
}

TEST_F(Formats, Okvis2MayLeaveOutACameraOrTheImu) {
  EXPECT_THAT(
      Read({Edited("okvis2.yaml", "slam_use: okvis", "slam_use: none")}).names.camera_numbers,
      ElementsAre(1));
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("camera 0 is left out")));
  EXPECT_EQ(Read({Edited("okvis2.yaml", "use: true", "use: false")}).mode(), Mode::kStereo);
}

TEST_F(Formats, ACamchainNamesAMask) {
  const auto read = [&] {
    return Read({Edited("kalibr.yaml", "rostopic: /right", "mask: mask.png")});
  };
  EXPECT_THAT(ComplaintOf(read), HasSubstr("mask.png does not exist"));
  WriteMask("mask.png", 0, 1);
  EXPECT_TRUE(HidesTheFirstRow(read().cameras[1]));
  EXPECT_THAT(read().cameras[0].mask.view, IsEmpty());
  WriteMask("mask.png", 0, 0);
  EXPECT_THAT(ComplaintOf(read), HasSubstr("hides the whole image"));
  WriteMask("mask.png", 0, 255, 320);
  EXPECT_THAT(ComplaintOf(read), AllOf(HasSubstr("cam1.mask"), HasSubstr("320x480")));
}

TEST_F(Formats, OpenVinsHasWhiteMasksAndACountOfCameras) {
  const std::string text = TextOf(FormatFile("kalibr.yaml"));
  Write("cameras.yaml", text.substr(0, text.find("imu0:")));
  Write("imu.yaml", text.substr(text.find("imu0:")));
  WriteMask("mask.png", 128, 127);
  const auto read = [&](const std::string& more) {
    return Read({Write("config.yaml",
                       "%YAML:1.0\nrelative_config_imucam: cameras.yaml\nrelative_config_imu: "
                       "imu.yaml\nmax_clones: 11\nmask0: \"mask.png\"\n" +
                           more)});
  };
  EXPECT_THAT(read("max_cameras: 2\nuse_mask: false\n").cameras.at(0).mask.view, IsEmpty());
  EXPECT_THAT(warnings_, IsEmpty());
  const Rig rig = read("max_cameras: 1\nuse_mask: true # a remark\n");
  EXPECT_EQ(rig.mode(), Mode::kMonoImu);
  EXPECT_TRUE(HidesTheFirstRow(rig.cameras[0]));
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("max_cameras is 1")));
  EXPECT_THAT(ComplaintOf([&] { read("use_mask: true\n"); }), HasSubstr("'mask1' is missing"));
}

TEST_F(Formats, VinsHasAFisheyeMaskOrACircle) {
  const std::string file = Edited("vins_mono.yaml", "td:", "fisheye: 1\ntd:");
  const SharedBytes circle = Read({file}).cameras[0].mask;
  EXPECT_EQ(circle.view[0], 0);
  EXPECT_EQ(circle.view[240 * 640 + 1], 255);
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("no fisheye_mask.jpg")));
  WriteMask("fisheye_mask.jpg", 3, 250);
  EXPECT_TRUE(HidesTheFirstRow(Read({file}).cameras[0]));
  EXPECT_THAT(warnings_, IsEmpty());
}

TEST_F(Formats, AMisspeltKeyIsNamedWithTheRightOne) {
  for (const auto& [name, right, wrong] : std::to_array<std::array<std::string, 3>>(
           {{"kalibr.yaml", "timeshift_cam_imu", "timeshift"},
            {"kalibr.yaml", "T_cam_imu", "T_cam_IMU"},
            {"kalibr.yaml", "intrinsics", "intrinsic"},
            {"kalibr.yaml", "cam1", "cam_1"},
            {"kalibr.yaml", "imu0", "IMU0"},
            {"kalibr.yaml", "gyroscope_random_walk", "gyroscope_randomwalk"},
            {"vins_mono.yaml", "imu_topic", "imu_tpoic"},
            {"vins_mono.yaml", "td", "TD"},
            {"basalt.json", "value0", "value_0"},
            {"basalt.json", "cam_time_offset_ns", "cam_time_offset"},
            {"okvis.yaml", "imageDelay", "image_delay"},
            {"okvis2.yaml", "image_delay", "imageDelay"},
            {"orb_slam.yaml", "IMU.T_b_c1", "IMU.T_b_c"},
            {"ros_left.yaml", "distortion_model", "distorsion_model"}})) {
    const std::string file = Edited(name, right, wrong);
    const std::string complaint = ComplaintOf([&] { Read({file}); });
    warnings_.push_back(complaint);
    EXPECT_THAT(warnings_,
                Contains(HasSubstr(fmt::format("'{}' is unknown, and not used; did you mean '{}'?",
                                               wrong, right))));
  }
  Read({Edited("kalibr.yaml", "rostopic: /left", "exposure: 3")});
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("kalibr.yaml:13: the key 'exposure' is unknown")));
}

TEST_F(Formats, SoIsOneInARecording) {
  const SmallRecording recording({.duration_s = 0.1, .width = 160, .height = 120});
  recording.SetLine("imu0/sensor.yaml", 2, "T_SB:");
  recording.EditLines("cam1/sensor.yaml", [](auto& lines) { lines.push_back("linedelay: 1e-5"); });
  ingest::SkipLog log([&](const std::string& message) { warnings_.push_back(message); });
  const ingest::EurocSource source(recording.folder(), log);
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("'line_delay'?"), HasSubstr("'T_BS'")));
}

}  // namespace
}  // namespace otolith::testing
