#include "tools/check/visual_turns.h"

#include <algorithm>

#include "common/geometry/relative_pose.h"

namespace otolith::check {

TurnMeter::TurnMeter(const Camera& camera, const TrackerSettings& settings)
    : lens_(camera.lens), tracker_(Rig{{camera}}, settings) {}

void TurnMeter::Add(Nanoseconds time, const Image& image) {
  // Long enough for the turn to stand out of the noise, and short enough to be about one axis.
  constexpr Nanoseconds kShortest = 90 * kSecond / 1000;
  constexpr Nanoseconds kLongest = kSecond / 2;
  TrackedFrame frame = tracker_.Process({time, {image}});
  if (earlier_ && time - earlier_->time < kShortest) return;
  if (earlier_ && time - earlier_->time <= kLongest) {
    if (const std::optional<Pose> motion = MotionTo(frame)) {
      turns_.push_back({earlier_->time, time,
                        Log(motion->rotation) / ToSeconds(time - earlier_->time),
                        motion->position});
    } else {
      ++blind_;
    }
  }
  earlier_ = std::move(frame);
}

std::optional<Pose> TurnMeter::MotionTo(const TrackedFrame& frame) const {
  constexpr int kLeastTracks = 15;
  constexpr double kTolerancePx = 0.7;
  std::vector<BearingPair> pairs;
  for (const Track& track : earlier_.value().tracks) {
    const auto later = std::ranges::lower_bound(frame.tracks, track.id, {}, &Track::id);
    if (later == frame.tracks.end() || later->id != track.id) continue;
    const auto a = lens_->Unproject(track.pixels[0].value().cast<double>());
    const auto b = lens_->Unproject(later->pixels[0].value().cast<double>());
    if (a && b) pairs.push_back({*a, *b});
  }
  if (pairs.size() < kLeastTracks) return std::nullopt;
  const RelativePose pose =
      FindRelativePose(pairs, FitRotation(pairs), kTolerancePx / lens_->FocalLength());
  if (std::ranges::count(pose.inliers, true) < kLeastTracks) return std::nullopt;
  return pose.a_from_b;
}

}  // namespace otolith::check
