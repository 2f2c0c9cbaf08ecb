#include "services/mapper/recognition/confirmation.h"

#include <algorithm>

#include "services/mapper/map/drift.h"

namespace otolith::mapper {
namespace {

// Differences between two poses, in the scene's distance or radians: that which needs no
// confirmation, that within which two recognitions agree, and that within which a pattern is
// unlikely to repeat.
constexpr double kExpected = 0.015;
constexpr double kAgreeing = 0.05;
constexpr double kTooNearToRepeat = 0.2;

// The keyframes in a row that it takes for such a small correction, for any other, and for one
// whose matches lie in a plane.
constexpr int kKeyframesIfNear = 2;
constexpr int kKeyframesIfDeep = 3;
constexpr int kKeyframesIfFlat = 12;
constexpr KeyframeId kLongestSilence = 3;  // Keyframes, after which a suspicion is dropped.
constexpr size_t kLeadOverRival = 2;       // In matches.

Pose RecognizedPose(const Loop& loop, const Map& map) {
  const Edge& edge = loop.recognition.edge;
  return map.keyframes.at(edge.from).map_from_body * edge.from_from_body.pose;
}

std::uint32_t StretchOf(const Loop& loop, const Map& map) {
  return map.keyframes.at(loop.recognition.edge.from).stretch;
}

double Disagreement(const Loop& loop, const Pose& map_from_body, const Map& map) {
  const Vector6d difference = Minus(RecognizedPose(loop, map), map_from_body);
  return std::max(difference.head<3>().norm() / loop.recognition.distance_m,
                  difference.tail<3>().norm());
}

// Infinite if the keyframe is in another stretch.
double Correction(const Loop& loop, const Map& map) {
  const Keyframe& keyframe = map.keyframes.at(loop.keyframe);
  return keyframe.stretch == StretchOf(loop, map) ? Disagreement(loop, keyframe.map_from_body, map)
                                                  : INFINITY;
}

bool Agree(const Loop& earlier, const Loop& later, const Map& map) {
  const Pose step = Inverse(map.keyframes.at(earlier.keyframe).map_from_body) *
                    map.keyframes.at(later.keyframe).map_from_body;
  return StretchOf(earlier, map) == StretchOf(later, map) &&
         Disagreement(later, RecognizedPose(earlier, map) * step, map) < kAgreeing;
}

}  // namespace

Confirmation::Verdict Confirmation::Weigh(KeyframeId id, std::vector<Recognition> recognitions,
                                          const Map& map) {
  std::erase_if(suspicions_, [&](const Suspicion& one) {
    return one.loops.back().keyframe + kLongestSilence < id;
  });
  Verdict verdict;
  for (Recognition& recognition : recognitions) {
    Loop loop{id, std::move(recognition)};
    const double correction = Correction(loop, map);
    if (correction < kExpected) {
      verdict.loops.push_back(std::move(loop));
    } else if (std::isinf(correction) || CanHaveDrifted(loop.recognition.edge, id, map)) {
      Suspect(std::move(loop), map);
    }
  }
  for (Suspicion& one : suspicions_) {
    const auto is_rival = [&](const Suspicion& other) {
      return &other != &one &&
             StretchOf(other.loops.back(), map) == StretchOf(one.loops.back(), map) &&
             one.matches < kLeadOverRival * other.matches;
    };
    if (one.evidence < kKeyframesIfFlat || std::ranges::any_of(suspicions_, is_rival)) continue;
    std::ranges::move(one.loops, std::back_inserter(verdict.loops));
    verdict.corrects = true;
    Forget();
    break;
  }
  return verdict;
}

void Confirmation::Suspect(Loop loop, const Map& map) {
  const auto agrees = [&](const Suspicion& one) { return Agree(one.loops.back(), loop, map); };
  const auto known = std::ranges::find_if(suspicions_, agrees);
  Suspicion& suspicion = known != suspicions_.end() ? *known : suspicions_.emplace_back();
  if (!suspicion.loops.empty() && suspicion.loops.back().keyframe == loop.keyframe) return;
  const int needed = Correction(loop, map) < kTooNearToRepeat ? kKeyframesIfNear
                     : loop.recognition.deep                  ? kKeyframesIfDeep
                                                              : kKeyframesIfFlat;
  suspicion.evidence += kKeyframesIfFlat / needed;
  suspicion.matches += loop.recognition.revisits.size();
  suspicion.loops.push_back(std::move(loop));
}

}  // namespace otolith::mapper
