#pragma once

#include "services/mapper/recognition/place.h"

namespace otolith::mapper {

// A keyframe, and where it was recognized.
struct Loop {
  KeyframeId keyframe = 0;
  Recognition recognition;
};

// Decides which recognitions to believe, since one false loop ruins a map. One that agrees with the
// keyframe's pose is believed at once. Any other must lie within what the odometry can have
// drifted, and wait until several keyframes in a row ask for the same correction, and for no rival
// one.
class Confirmation {
 public:
  struct Verdict {
    std::vector<Loop> loops;
    bool corrects =
        false;  // Whether the last of them moves the keyframe, or joins another stretch.
  };

  // For each new keyframe in turn.
  Verdict Weigh(KeyframeId id, std::vector<Recognition> recognitions, const Map& map);

  // For when the keyframes that wait may be gone, or in another stretch.
  void Forget() { suspicions_.clear(); }

 private:
  // Recognitions that agree with each other.
  struct Suspicion {
    std::vector<Loop> loops;
    int evidence = 0;  // A keyframe that has matched a plane gives 1.
    size_t matches = 0;
  };

  void Suspect(Loop loop, const Map& map);

  std::vector<Suspicion> suspicions_;
};

}  // namespace otolith::mapper
