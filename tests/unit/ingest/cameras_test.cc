#include "common/config/camera_list.h"
#include "common/files/camchain.h"
#include "services/ingest/sources/euroc_source.h"
#include "tests/support/expect.h"
#include "tests/support/small_recording.h"

namespace otolith::testing {
namespace {

class ManyCameras : public ::testing::Test {
 protected:
  static constexpr SimulatorSettings kRing{
      .duration_s = 0.5, .width = 160, .height = 120, .bumper = true, .cameras = 4};

  Rig RigWith(const ingest::SourceOptions& options) {
    return ingest::EurocSource(recording_.folder(), log_, options).rig();
  }

  // For each frame, the rig's cameras that have an image, as in "023".
  std::vector<std::string> Frames(const ingest::SourceOptions& options = {}) {
    ingest::EurocSource source(recording_.folder(), log_, options);
    std::vector<std::string> frames;
    while (const std::optional<ImageFrame> frame = source.NextFrame()) {
      frames.emplace_back();
      for (int camera = 0; camera < kMaxCameras; ++camera) {
        if (frame->Has(camera)) frames.back() += std::to_string(camera);
      }
    }
    EXPECT_EQ(source.frame_count(), frames.size());
    return frames;
  }

  // Frames count from 0, and `end` is not included.
  void DropFrames(int camera, int begin, int end) {
    recording_.EditLines("cam" + std::to_string(camera) + "/data.csv", [&](auto& lines) {
      lines.erase(lines.begin() + 1 + begin, lines.begin() + 1 + end);
    });
  }

  static void ExpectSame(const Camera& camera, const Camera& expected) {
    EXPECT_EQ(camera.width, expected.width);
    EXPECT_EQ(camera.lens->parameters(), expected.lens->parameters());
    EXPECT_LT(Minus(camera.body_from_camera, expected.body_from_camera).norm(), 1e-12);
  }

  Rig truth_ = ingest::TrueRig(kRing);
  SmallRecording recording_{kRing};
  std::vector<std::string> warnings_;
  ingest::SkipLog log_{[this](const std::string& message) { warnings_.push_back(message); }};
};

TEST_F(ManyCameras, AllAreUsedUnlessAModeTakesFewer) {
  const Rig rig = RigWith({});
  EXPECT_EQ(rig.mode(), Mode::kMultiImu);
  ASSERT_EQ(rig.cameras.size(), 4);
  for (int i = 0; i < 4; ++i) {
    ExpectSame(rig.cameras[i], truth_.cameras[i]);
    EXPECT_TRUE(std::ranges::equal(rig.cameras[i].mask.view, truth_.cameras[i].mask.view));
  }
  EXPECT_EQ(Frames(), std::vector<std::string>(10, "0123"));
  EXPECT_EQ(RigWith({Mode::kStereoImu}).mode(), Mode::kStereoImu);
  EXPECT_EQ(RigWith({Mode::kMonoImu}).mode(), Mode::kMonoImu);
  EXPECT_THAT(warnings_, IsEmpty());

  remove(recording_.File("cam2/sensor.yaml"));
  EXPECT_EQ(RigWith({}).cameras.size(), 3);
  EXPECT_THAT(warnings_, ElementsAre("camera 2 is left out: it has no calibration"));
  remove_all(recording_.File("imu0"));
  EXPECT_EQ(RigWith({}).mode(), Mode::kStereo);
}

TEST_F(ManyCameras, ChosenOnesAreTheRigsInTheGivenOrder) {
  const Rig rig = RigWith({.cameras = {3, 0}});
  EXPECT_EQ(rig.mode(), Mode::kMultiImu);  // They do not overlap.
  ExpectSame(rig.cameras.at(0), truth_.cameras[3]);
  ExpectSame(rig.cameras.at(1), truth_.cameras[0]);
  EXPECT_EQ(Frames({.cameras = {3, 0}}).at(0), "01");
  EXPECT_EQ(RigWith({.cameras = {1}}).mode(), Mode::kMonoImu);
  EXPECT_THAT(ComplaintOf([&] {
                RigWith({.cameras = {0, 5}});
              }),
              HasSubstr("no camera 5; the source has 0, 1, 2, 3"));
  EXPECT_THAT(ComplaintOf([&] {
                RigWith({.mode = Mode::kStereo, .cameras = {0, 2}});
              }),
              HasSubstr("do not overlap"));
}

TEST_F(ManyCameras, AnyMayStartLateOrDropOutOrNeverCome) {
  DropFrames(0, 0, 4);
  DropFrames(1, 2, 6);
  DropFrames(2, 8, 10);
  DropFrames(3, 0, 10);
  EXPECT_THAT(Frames(), ElementsAre("12", "12", "2", "2", "02", "02", "012", "012", "01", "01"));
}

TEST_F(ManyCameras, OneThatIsNotSynchronizedCountsOnlyWhileTheEarlierOnesAreSilent) {
  recording_.EditLines("cam2/data.csv", [](std::vector<std::string>& lines) {
    for (std::string& line : std::span(lines).subspan(1))
      line = std::to_string(std::stoll(line) + kSecond / 50) + line.substr(line.find(','));
  });
  for (const int camera : {0, 1}) DropFrames(camera, 3, 8);
  EXPECT_THAT(Frames({.cameras = {0, 1, 2}}),
              ElementsAre("01", "01", "01", "2", "2", "2", "2", "01", "01"));
  EXPECT_THAT(warnings_, ::testing::Contains(HasSubstr(
                             "cam2/data.csv:2: camera 2 is not synchronized with camera 0")));
}

TEST_F(ManyCameras, ASavedCalibrationReadsBackByItsNumbersOrAsAChain) {
  const std::filesystem::path file = recording_.File("camchain.yaml");
  WriteFileAtomically(
      file, CamchainYaml(ingest::TrueRig({.width = 160, .height = 120, .cameras = 8}), {}));
  EXPECT_EQ(RigWith({.calibration = {file}}).cameras.size(), 4);

  WriteFileAtomically(file, CamchainYaml(RigWith({.cameras = {3, 1}}), {}));
  ExpectSame(RigWith({.calibration = {file}, .cameras = {3, 1}}).cameras.at(0), truth_.cameras[3]);
  EXPECT_THAT(ComplaintOf([&] {
                RigWith({.calibration = {file}, .cameras = {1, 2}});
              }),
              HasSubstr("no camera 2; this calibration has 1, 3"));

  std::string chain = CamchainYaml(truth_, {});
  for (size_t key = chain.find("T_cam_imu", chain.find("cam1")); key != std::string::npos;
       key = chain.find("T_cam_imu", key))
    chain[key] = '_';
  WriteFileAtomically(file, chain);
  ExpectSame(RigWith({.calibration = {file}}).cameras.at(3), truth_.cameras[3]);
}

TEST(CameraList, IsParsedOrRefusedWithItsCause) {
  EXPECT_THAT(ParseCameras("2, 0", Mode::kStereoImu), ElementsAre(2, 0));
  const auto refusal = [](const char* text, std::optional<Mode> mode = {}) {
    return ComplaintOf([&] { ParseCameras(text, mode); });
  };
  for (const char* text : {"0,", "cam0", "0 1", "1.5"})
    EXPECT_THAT(refusal(text), HasSubstr("numbers with commas"));
  EXPECT_THAT(refusal("8"), HasSubstr("from 0 to 7"));
  EXPECT_THAT(refusal("1,1"), HasSubstr("camera 1 is named twice"));
  EXPECT_THAT(refusal("0,1", Mode::kMonoImu), HasSubstr("mono-imu takes one camera"));
  EXPECT_THAT(refusal("0", Mode::kMultiImu), HasSubstr("two cameras or more"));
}

TEST(SimulatedCameras, OnlyThePairsOverlap) {
  const Rig rig = ingest::TrueRig({.cameras = 8});
  std::vector<std::pair<int, int>> overlapping;
  for (int a = 0; a < 8; ++a) {
    for (int b = a + 1; b < 8; ++b) {
      if (ViewsOverlap(rig.cameras[a], rig.cameras[b])) overlapping.emplace_back(a, b);
    }
  }
  using Pair = std::pair<int, int>;
  EXPECT_THAT(overlapping, ElementsAre(Pair(0, 1), Pair(2, 7), Pair(3, 6), Pair(4, 5)));
  EXPECT_EQ(FindStereoPairs(rig.cameras).size(), 4);
}

}  // namespace
}  // namespace otolith::testing
