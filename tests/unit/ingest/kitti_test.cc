#include <fmt/core.h>

#include "services/ingest/open_source.h"
#include "tests/support/expect.h"
#include "tests/support/small_recording.h"

namespace otolith::testing {
namespace {

class Kitti : public ::testing::Test {
 protected:
  Kitti() {
    const SmallRecording images({.duration_s = 0.1, .width = 160, .height = 120});
    for (const int camera : {kLeft, kRight}) {
      create_directory(folder_ / fmt::format("image_{}", camera));
      for (const int frame : {0, 1})
        copy(images.ImageFile(camera, frame),
             folder_ / fmt::format("image_{}/{:06}.png", camera, frame));
    }
    WriteFileAtomically(folder_ / "times.txt", "0.000000e+00\n1.037359e-01\n");
    WriteFileAtomically(folder_ / "calib.txt",
                        "P0: 100 0 80 0 0 100 60 0 0 0 1 0\nP1: 100 0 80 -54 0 100 60 0 0 0 1 0\n");
    WriteFileAtomically(folder_ / "poses.txt",
                        "1 0 0 0 0 1 0 0 0 0 1 0\n1 0 0 0.1 0 1 0 0.2 0 0 1 0.9\n");
  }

  std::unique_ptr<ingest::Source> Open(std::optional<Mode> mode = {}) {
    return ingest::OpenSource(folder_.path(), {mode}, {}, log_);
  }

  TemporaryFolder folder_;
  ingest::SkipLog log_{[](const std::string& message) { ADD_FAILURE() << message; }};
};

TEST_F(Kitti, GivesTheRigFramesAndTruth) {
  const auto source = Open();
  EXPECT_EQ(source->rig().mode(), Mode::kStereo);
  EXPECT_LT(
      Gap(source->rig().cameras[kRight].body_from_camera.position, Eigen::Vector3d(0.54, 0, 0)),
      1e-12);
  EXPECT_TRUE(source->NextFrame().value().Has(kRight));
  EXPECT_EQ(source->NextFrame().value().time, 103'735'900);
  EXPECT_FALSE(source->NextFrame());
  StampedPose last;
  source->VisitGroundTruth([&](const StampedPose& pose) { last = pose; });
  EXPECT_EQ(last.world_from_body.position, Eigen::Vector3d(0.1, 0.2, 0.9));
}

TEST_F(Kitti, RowsThatDoNotPairWithTheImagesOrPosesAreNamed) {
  WriteFileAtomically(folder_ / "times.txt", "0.0\n0.1\n0.2\n");
  std::vector<std::string> warnings;
  ingest::SkipLog log([&](const std::string& message) { warnings.push_back(message); });
  ingest::OpenSource(folder_.path(), {}, {}, log)->VisitGroundTruth([](const StampedPose&) {
    ADD_FAILURE();
  });
  EXPECT_THAT(warnings, ElementsAre(AllOf(HasSubstr("it has 3 rows"), HasSubstr("has 2 files")),
                                    HasSubstr("poses.txt: it has fewer rows")));
}

TEST_F(Kitti, NamesWhatItLacks) {
  EXPECT_THAT(ComplaintOf([&] { Open(Mode::kStereoImu); }), HasSubstr("has no IMU"));
  WriteFileAtomically(folder_ / "calib.txt", "P0: 100 0 80 0 0 100 60 0 0 0 1 0\n");
  EXPECT_THAT(ComplaintOf([&] { Open(); }), HasSubstr("no row begins with 'P1:'"));
}

}  // namespace
}  // namespace otolith::testing
