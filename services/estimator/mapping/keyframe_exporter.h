#pragma once

#include <deque>
#include <map>

#include "common/mapping/keyframes.h"
#include "services/estimator/solver/solver.h"
#include "services/estimator/window/estimate.h"

namespace otolith::estimator {

// Watches the window, and says what a mapper needs of it. It changes nothing there.
//
// A keyframe is announced as it arrives, so that the robot is located without delay. Its landmarks
// and factors are noted again with each later keyframe, and given once it has left.
class KeyframeExporter {
 public:
  // After each frame. `window` is null while there is none, and `served` unless the frame has a
  // state.
  OdometryUpdate Update(const Window* window, const Estimate* served, std::uint32_t epoch);

 private:
  // An announced keyframe that is still in the window.
  struct Staying {
    Frame frame;
    std::optional<FrameId> reference;
    KeyframeFactors factors;
    std::map<LandmarkId, KeyframeLandmark> landmarks;  // Also those that have been marginalized.
  };

  static KeyframeDeparture DepartureOf(Staying staying);
  bool IsDue(const Window& window) const;
  KeyframeArrival Announce(const Window& window, const Estimate& served);
  void NoteLandmarks(const Window& window);

  std::deque<Staying> staying_;
  std::optional<Nanoseconds> announced_;  // The time of the last, in this epoch.
  std::uint32_t epoch_ = 0;
  // A new window numbers its landmarks anew. With the first of these added, they stay unique.
  std::uint64_t landmark_offset_ = 0;
  std::uint64_t next_landmark_ = 0;
};

}  // namespace otolith::estimator
