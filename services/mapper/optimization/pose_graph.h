#pragma once

#include <ceres/loss_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include "services/mapper/map/map.h"

namespace otolith::mapper {

// A Ceres problem over the poses of the keyframes from the id `first` on, with their edges, tilts
// and fixes. A bundle adjustment adds to it.
class PoseGraph {
 public:
  // `wanted` chooses among a keyframe's edges. The map must outlive the graph.
  PoseGraph(KeyframeId first, Map& map, const std::function<bool(KeyframeId, const Edge&)>& wanted);

  ceres::Problem& problem() { return problem_; }
  // The parameters of a keyframe's pose, as in factors.h.
  double* StepOf(KeyframeId id);

  // Eliminates any `landmarks` first, and moves the keyframes.
  void Solve(int iterations, std::span<Eigen::Vector3d> landmarks = {});

 private:
  void AddAbsolute(KeyframeId id, const Pose& map_from_body, const Matrix6d& whitening);
  void AddTilt(KeyframeId id, const Keyframe& keyframe);
  void AddGauge(KeyframeId id, const Keyframe& keyframe);
  void AddFixes();

  KeyframeId first_;
  Map& map_;
  // Ceres orders parameters by their addresses. So for results that repeat, all lie in one array:
  // the map's own frame, ENU, and then the keyframes in the order in which they are first used.
  std::vector<Vector6d> steps_;
  std::map<KeyframeId, size_t> places_;
  ceres::CauchyLoss loop_loss_;
  ceres::Problem problem_;
};

}  // namespace otolith::mapper
