// Which loops are believed, on a straight corridor of keyframes a metre apart.

#include "services/mapper/optimization/optimization.h"
#include "services/mapper/recognition/confirmation.h"
#include "tests/support/expect.h"

namespace otolith::testing {
namespace {

class Corridor : public ::testing::Test {
 protected:
  static constexpr mapper::KeyframeId kKnown = 40;  // The keyframes from here on are the new ones.

  // Those are in the same stretch, or in one that is apart.
  void Build(bool apart) {
    for (mapper::KeyframeId id = 0; id < 2 * kKnown; ++id) {
      mapper::Keyframe& keyframe = map_.keyframes[id];
      keyframe.stretch = apart && id >= kKnown ? 1 : 0;
      keyframe.map_from_body = {{static_cast<double>(id), 0, 0}};
      if (id > 0 && (!apart || id != kKnown))
        keyframe.edges = {{id - 1, {{{1, 0, 0}}, IsotropicCovariance(0.003, 0.0002)}}};
    }
  }

  // It says that the keyframe is so far ahead of where it is.
  static mapper::Recognition Claim(mapper::KeyframeId id, double error_m, bool deep = true) {
    return {{id - kKnown, {{{kKnown + error_m, 0, 0}}, IsotropicCovariance(0.01, 0.002)}, true},
            std::vector<mapper::Revisit>(50),
            4,
            deep};
  }

  // After how many keyframes in a row the claims are believed. 0 if never.
  size_t Needed(const std::vector<double>& errors_m, bool deep = true) {
    mapper::Confirmation confirmation;
    for (mapper::KeyframeId id = kKnown; id < 2 * kKnown; ++id) {
      std::vector<mapper::Recognition> claims;
      claims.reserve(errors_m.size());
      for (const double error_m : errors_m) claims.push_back(Claim(id, error_m, deep));
      if (!confirmation.Weigh(id, claims, map_).loops.empty()) return id - kKnown + 1;
    }
    return 0;
  }

  mapper::Map map_;
};

TEST_F(Corridor, ACorrectionNeedsSeveralKeyframesAndMustBeWithinTheDrift) {
  Build(false);
  EXPECT_EQ(Needed({0.02}), 1);
  EXPECT_EQ(Needed({0.5}), 2);
  EXPECT_EQ(Needed({1}), 3);
  EXPECT_EQ(Needed({6}), 0);
}

TEST_F(Corridor, AnotherStretchMayBeAnywhereButOnePlaneIsWeakEvidence) {
  Build(true);
  EXPECT_EQ(Needed({6}), 3);
  EXPECT_EQ(Needed({6}, false), 12);
}

TEST_F(Corridor, APatternThatFitsInTwoPlacesIsBelievedInNeither) {
  Build(true);
  EXPECT_EQ(Needed({0, 6}), 0);
}

TEST_F(Corridor, ClaimsThatDisagreeDoNotAddUp) {
  Build(true);
  mapper::Confirmation confirmation;
  for (mapper::KeyframeId id = kKnown; id < 2 * kKnown; ++id)
    EXPECT_THAT(confirmation.Weigh(id, {Claim(id, static_cast<double>(id))}, map_).loops,
                IsEmpty());
}

TEST_F(Corridor, ALoopThatOthersOutvoteIsTakenOut) {
  Build(false);
  for (mapper::KeyframeId id = kKnown; id < kKnown + 10; ++id)
    map_.keyframes.at(id).edges.push_back(Claim(id, id == kKnown + 4 ? 1 : 0.02).edge);
  mapper::OptimizePoseGraph(0, map_);
  EXPECT_THAT(mapper::RemoveFalseLoops(0, map_), ElementsAre(std::pair(kKnown + 4, 4)));
  mapper::OptimizePoseGraph(0, map_);
  EXPECT_NEAR(map_.keyframes.at(kKnown + 4).map_from_body.position.x(), kKnown + 4.02, 0.003);
}

}  // namespace
}  // namespace otolith::testing
