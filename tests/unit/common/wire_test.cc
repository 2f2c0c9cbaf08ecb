#include "common/wire/json.h"
#include "common/wire/pipeline.h"
#include "services/ingest/simulator/simulator.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

TEST(Wire, TheRigAndTracksSurviveExactly) {
  const StreamStart start =
      UnpackStart(Pack({ingest::SimulatedRig(320, 200), LinkPolicy::kLossless, "run"}));
  EXPECT_EQ(ToProto(start.rig).DebugString(),
            ToProto(ingest::SimulatedRig(320, 200)).DebugString());
  EXPECT_EQ(start.policy, LinkPolicy::kLossless);

  const TrackedFrame sent{
      7, {{1, {Eigen::Vector2f(0.1F, 2)}}, {5, {std::nullopt, Eigen::Vector2f(0, 0)}}}};
  const auto received = std::get<TrackedFrame>(Unpack(Pack(sent), start.rig));
  EXPECT_EQ(received.tracks.at(0).pixels[kLeft], sent.tracks[0].pixels[kLeft]);
  EXPECT_FALSE(received.tracks.at(0).pixels[kRight]);
  EXPECT_FALSE(received.tracks.at(1).pixels[kLeft]);
  EXPECT_EQ(received.tracks.at(1).pixels[kRight], sent.tracks[1].pixels[kRight]);
}

TEST(Wire, MessagesThatDoNotFitAreRefused) {
  const Rig rig = ingest::SimulatedRig(320, 200);
  const auto complaint = [&](const Parcel& parcel) {
    return ComplaintOf([&] { Unpack(parcel, rig); });
  };
  EXPECT_THAT(complaint(Pack(ImageFrame{1, {{2, 1, Share({1, 2})}}})), HasSubstr("size"));
  EXPECT_THAT(complaint(Pack(
                  TrackedFrame{1, {{2, {Eigen::Vector2f(1, 1)}}, {2, {Eigen::Vector2f(1, 1)}}}})),
              HasSubstr("ids"));
  EXPECT_THAT(complaint(Pack(ImuBatch{{1, Eigen::Vector3d(NAN, 0, 0)}})), HasSubstr("finite"));
  EXPECT_THAT(complaint({"\xFF"}), HasSubstr("damaged"));
}

TEST(Wire, BytesThatAreNotUtf8AreReplaced) { EXPECT_EQ(ValidUtf8("café \xE9!"), "café ?!"); }

}  // namespace
}  // namespace otolith::testing
