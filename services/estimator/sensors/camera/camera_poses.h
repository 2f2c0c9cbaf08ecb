#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "services/estimator/window/window.h"

namespace otolith::estimator {

// The poses of all cameras of all frames, computed once.
class CameraPoses {
 public:
  explicit CameraPoses(const Window& window) {
    if (window.rig.cameras.empty()) return;
    frames_.reserve(window.frames.size());
    for (const Frame& frame : window.frames) {
      Poses& poses = frames_.emplace_back(Poses{frame.id, window.WorldFromAnchor(frame.id)});
      for (int camera = 0; camera < std::ssize(window.rig.cameras); ++camera) {
        poses.cameras[camera] = window.WorldFromCamera(frame.id, camera);
      }
    }
  }

  const Pose& WorldFromAnchor(FrameId frame) const { return Of(frame).anchor; }
  const Pose& WorldFromCamera(const Observation& observation) const {
    return Of(observation.frame).cameras[observation.camera];
  }

 private:
  struct Poses {
    FrameId id = 0;
    Pose anchor;
    std::array<Pose, 2> cameras;
  };

  const Poses& Of(FrameId frame) const { return *std::ranges::find(frames_, frame, &Poses::id); }

  std::vector<Poses> frames_;
};

}  // namespace otolith::estimator
