#include "services/mapper/course.h"

#include <algorithm>

namespace otolith::mapper {

void Course::Add(const OdometryFrame& frame) {
  Pose steady = frame.world_from_body;
  if (legs_.empty() || legs_.back().epoch != frame.epoch) {
    legs_.push_back({frame.epoch});
  } else if (const Marked* reference = frame.reference ? MarkAt(frame.reference->time) : nullptr) {
    steady = steps_[reference->step].steady * frame.reference->reference_from_body;
  } else {
    steady = steps_.back().steady * Inverse(world_from_last_) * frame.world_from_body;
  }
  steps_.push_back({frame.time, steady, frame.world_from_body.position.cast<float>(),
                    static_cast<std::uint32_t>(legs_.size() - 1)});
  world_from_last_ = frame.world_from_body;
}

void Course::Mark(KeyframeId keyframe) {
  Leg& leg = legs_.back();
  if (leg.marks.empty()) leg.world_from_first = world_from_last_;
  leg.marks.push_back({steps_.size() - 1, {keyframe}});
}

std::optional<Nanoseconds> Course::last_time() const {
  return steps_.empty() ? std::nullopt : std::optional(steps_.back().time);
}

std::optional<Attachment> Course::LastKeyframe() const {
  if (legs_.empty() || legs_.back().marks.empty()) return std::nullopt;
  return legs_.back().marks.back().at;
}

std::optional<Attachment> Course::KeyframeAt(Nanoseconds time) const {
  const Marked* mark = MarkAt(time);
  return mark == nullptr ? std::nullopt : std::optional(mark->at);
}

const Course::Marked* Course::MarkAt(Nanoseconds time) const {
  if (legs_.empty()) return nullptr;
  const std::vector<Marked>& marks = legs_.back().marks;
  const auto time_of = [&](const Marked& mark) { return steps_[mark.step].time; };
  const auto found = std::ranges::lower_bound(marks, time, {}, time_of);
  return found != marks.end() && time_of(*found) == time ? &*found : nullptr;
}

Pose Course::SinceKeyframe() const {
  return Inverse(steps_[legs_.back().marks.back().step].steady) * steps_.back().steady;
}

bool Course::RemoveLoop(KeyframeId keyframe, KeyframeId recognized) {
  return std::erase_if(loops_, [&](const Closure& loop) {
           return loop.at.keyframe == keyframe && loop.recognized.keyframe == recognized;
         }) > 0;
}

void Course::Reattach(const std::map<KeyframeId, Attachment>& moves) {
  const auto follow = [&](Attachment& at) {
    if (const auto moved = moves.find(at.keyframe); moved != moves.end())
      at = {moved->second.keyframe, moved->second.keyframe_from_body * at.keyframe_from_body};
  };
  for (Leg& leg : legs_) {
    for (Marked& mark : leg.marks) follow(mark.at);
  }
  for (Closure& loop : loops_) {
    follow(loop.at);
    follow(loop.recognized);
  }
}

// The keyframes before and after it each say where the frame is, and the nearer in time counts
// more.
std::optional<Course::Corrected> Course::At(size_t frame, const Map& map) const {
  const Step& step = steps_[frame];
  const Leg& leg = legs_[step.leg];
  if (leg.marks.empty()) return std::nullopt;
  const auto later = std::ranges::lower_bound(leg.marks, frame, {}, &Marked::step);
  const Marked& after = later == leg.marks.end() ? leg.marks.back() : *later;
  const Marked& before = later == leg.marks.begin() ? after : *std::prev(later);
  const auto by = [&](const Marked& mark) {
    return mark.at.MapFromBody(map) * Inverse(steps_[mark.step].steady) * step.steady;
  };
  const double fraction =
      &before == &after ? 0
                        : Fraction(step.time, steps_[before.step].time, steps_[after.step].time);
  // Where gravity is known the odometry is level already, and one keyframe's tilt is not its own.
  const Keyframe& first = map.keyframes.at(leg.marks.front().at.keyframe);
  const Pose map_from_first = leg.marks.front().at.MapFromBody(map);
  Pose map_from_world{.rotation =
                          map_from_first.rotation * leg.world_from_first.rotation.conjugate()};
  if (first.tilt) map_from_world.rotation = YawPart(map_from_world.rotation);
  map_from_world.position =
      map_from_first.position - map_from_world.rotation * leg.world_from_first.position;
  return Corrected{{step.time, Interpolate(by(before), by(after), fraction)},
                   map_from_world * Eigen::Vector3d(step.in_world.cast<double>()),
                   leg.epoch,
                   map.keyframes.at(before.at.keyframe).stretch};
}

}  // namespace otolith::mapper
