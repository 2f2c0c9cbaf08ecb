#pragma once

#include <deque>

#include "common/files/trajectory.h"
#include "services/mapper/map/map.h"

namespace otolith::mapper {

// The way that this run has taken. Its frames hang on keyframes, and so follow each optimization.
//
// A leg is a part of it that the odometry has measured without a break. Along a leg the frames are
// kept in a *steady* frame, as the chain of their poses relative to keyframes. That lacks the small
// jumps by which the window corrects its world.
class Course {
 public:
  struct Closure {
    Attachment at;
    Nanoseconds time = 0;
    Attachment recognized;
    Nanoseconds recognized_time = 0;
    size_t matches = 0;
  };

  struct Corrected {
    StampedPose pose;
    Eigen::Vector3d before;  // By the odometry alone, from where its leg began in the map.
    std::uint32_t epoch = 0;
    std::uint32_t stretch = 0;
  };

  // Frames come in increasing time. A new epoch begins a new leg.
  void Add(const OdometryFrame& frame);
  // Makes the last frame a keyframe.
  void Mark(KeyframeId keyframe);

  std::optional<Nanoseconds> last_time() const;
  // Where the leg's last keyframe is, and its keyframe of a given time.
  std::optional<Attachment> LastKeyframe() const;
  std::optional<Attachment> KeyframeAt(Nanoseconds time) const;
  // The last frame relative to the leg's last keyframe, which must exist.
  Pose SinceKeyframe() const;

  void AddLoop(const Closure& loop) { loops_.push_back(loop); }
  // Returns whether it was one of them.
  bool RemoveLoop(KeyframeId keyframe, KeyframeId recognized);
  const std::vector<Closure>& loops() const { return loops_; }

  // Takes up the keyframes that have been culled.
  void Reattach(const std::map<KeyframeId, Attachment>& moves);

  size_t size() const { return steps_.size(); }
  // A frame as the map now has it. Nothing if its leg has no keyframe.
  std::optional<Corrected> At(size_t frame, const Map& map) const;

 private:
  struct Step {
    Nanoseconds time = 0;
    Pose steady;
    Eigen::Vector3f in_world;
    std::uint32_t leg = 0;
  };

  struct Marked {
    size_t step = 0;
    Attachment at;
  };

  struct Leg {
    std::uint32_t epoch = 0;
    std::vector<Marked> marks;
    Pose world_from_first;  // Of its first keyframe.
  };

  const Marked* MarkAt(Nanoseconds time) const;

  std::deque<Step> steps_;
  std::vector<Leg> legs_;
  Pose world_from_last_;
  std::vector<Closure> loops_;
};

}  // namespace otolith::mapper
