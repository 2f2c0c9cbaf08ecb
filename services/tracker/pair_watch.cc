#include "services/tracker/pair_watch.h"

#include <fmt/core.h>

#include <algorithm>

#include "common/geometry/triangulation.h"

namespace otolith::tracker {
namespace {

constexpr int kTellingTracks = 20;
// Enough for both exposures to settle, and for the tracker to learn a knocked pair's bias.
constexpr int kTellingFrames = 60;
// Of the tracks in the shared view. False matches stay below it.
constexpr double kLeastMatchedShare = 0.1;
// A far scene fits both ways, so the exchanged images must fit this many times as often.
constexpr int kClearLead = 4;

// Whether these can be the pixels of one point in front of both cameras.
bool FitsPair(const Camera& first, const Camera& second, const Eigen::Vector2f& in_first,
              const Eigen::Vector2f& in_second) {
  constexpr double kTolerancePx = 2;
  const std::optional<Eigen::Vector3d> from_first = first.lens->Unproject(in_first.cast<double>());
  const std::optional<Eigen::Vector3d> from_second =
      second.lens->Unproject(in_second.cast<double>());
  if (!from_first || !from_second) return false;
  const std::optional<TwoViewPoint> point = Triangulate(
      *from_first, *from_second, Inverse(first.body_from_camera) * second.body_from_camera);
  const double tolerance = kTolerancePx / first.lens->FocalLength();
  return point && point->epipolar_error <= tolerance &&
         point->inverse_distance * point->baseline >= -tolerance;
}

}  // namespace

PairWatch::PairWatch(const Rig& rig) : cameras_(rig.cameras) {
  for (const StereoPair& pair : FindStereoPairs(cameras_)) undecided_.push_back({pair});
}

std::vector<std::string> PairWatch::Note(const ImageFrame& frame, const TrackedFrame& tracked) {
  std::vector<std::string> warnings;
  for (Tally& tally : undecided_) {
    if (frame.Has(tally.pair.first) && frame.Has(tally.pair.second)) Count(tracked, tally);
    if (tally.frames < kTellingFrames) continue;
    if (const std::optional<std::string> warning = Judge(tally)) warnings.push_back(*warning);
  }
  std::erase_if(undecided_, [](const Tally& tally) { return tally.frames >= kTellingFrames; });
  return warnings;
}

void PairWatch::Count(const TrackedFrame& tracked, Tally& tally) const {
  const int first = tally.pair.first;
  const int second = tally.pair.second;
  const auto tracks =
      static_cast<int>(std::ranges::count_if(tracked.tracks, [&](const Track& track) {
        return track.pixels[first] || track.pixels[second];
      }));
  if (tracks < kTellingTracks) return;
  ++tally.frames;
  tally.tracks += tracks;
  for (const Track& track : tracked.tracks) {
    const std::optional<Eigen::Vector2f>& in_first = track.pixels[first];
    const std::optional<Eigen::Vector2f>& in_second = track.pixels[second];
    if (!in_first || !in_second) continue;
    ++tally.matches;
    if (FitsPair(cameras_[first], cameras_[second], *in_first, *in_second)) ++tally.as_given;
    if (FitsPair(cameras_[first], cameras_[second], *in_second, *in_first)) ++tally.exchanged;
  }
}

std::optional<std::string> PairWatch::Judge(const Tally& tally) const {
  const auto [first, second] = tally.pair;
  const double least =
      kLeastMatchedShare * Overlap(cameras_[first], cameras_[second]) * tally.tracks;
  if (tally.matches < least) {
    return fmt::format(
        "cameras {} and {} have had next to no stereo matches; they may be swapped, covered or "
        "badly calibrated. Try `otolith check`",
        first, second);
  }
  if (tally.exchanged < least || tally.exchanged < kClearLead * tally.as_given) return std::nullopt;
  return fmt::format(
      "cameras {} and {} seem to be swapped: their matches fit only with left and right exchanged. "
      "Try `otolith check`",
      first, second);
}

}  // namespace otolith::tracker
