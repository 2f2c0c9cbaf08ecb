#include "services/mapper/optimization/pose_graph.h"

#include <ranges>
#include <set>

#include "services/mapper/optimization/factors.h"
#include "services/mapper/optimization/optimization.h"

namespace otolith::mapper {
namespace {

// In standard deviations: from where a loop or a fix pulls less and less, and where a loop is
// false.
constexpr double kLoopReach = 6;
constexpr double kFalseLoop = 20;

constexpr size_t kMapFrame = 0;
constexpr size_t kEnuFrame = 1;

Matrix6d WhiteningOf(const Matrix6d& covariance) {
  constexpr double kLeastSigma = 1e-5;
  const Eigen::LLT<Matrix6d> root(covariance + IsotropicCovariance(kLeastSigma, kLeastSigma));
  if (root.info() != Eigen::Success) return Matrix6d::Identity();
  return root.matrixL().solve(Matrix6d::Identity());
}

ceres::Problem::Options SharingLosses() {
  ceres::Problem::Options options;
  options.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  return options;
}

}  // namespace

PoseGraph::PoseGraph(KeyframeId first, Map& map,
                     const std::function<bool(KeyframeId, const Edge&)>& wanted)
    : first_(first),
      map_(map),
      steps_(map.keyframes.size() + 2, Vector6d::Zero()),
      loop_loss_(kLoopReach),
      problem_(SharingLosses()) {
  problem_.AddParameterBlock(steps_[kMapFrame].data(), 6);
  problem_.SetParameterBlockConstant(steps_[kMapFrame].data());
  const auto free = std::ranges::subrange(map.keyframes.lower_bound(first), map.keyframes.end());
  std::set<std::uint32_t> held;  // The stretches that cannot move as a whole.
  for (const auto& [id, keyframe] : free) {
    double* step = StepOf(id);
    if (keyframe.tilt) AddTilt(id, keyframe);
    for (const Edge& edge : keyframe.edges) {
      if (!wanted(id, edge)) continue;
      if (edge.from < first) held.insert(keyframe.stretch);
      problem_.AddResidualBlock(
          new RelativePoseFactor(map.keyframes.at(edge.from).map_from_body, keyframe.map_from_body,
                                 edge.from_from_body.pose,
                                 WhiteningOf(edge.from_from_body.covariance)),
          edge.loop ? &loop_loss_ : nullptr, StepOf(edge.from), step);
    }
  }
  for (const auto& [id, keyframe] : free) {
    if (held.insert(keyframe.stretch).second) AddGauge(id, keyframe);
  }
  AddFixes();
}

double* PoseGraph::StepOf(KeyframeId id) {
  const auto [place, added] = places_.try_emplace(id, places_.size() + 2);
  double* step = steps_[place->second].data();
  if (added) {
    problem_.AddParameterBlock(step, 6);
    if (id < first_) problem_.SetParameterBlockConstant(step);
  }
  return step;
}

void PoseGraph::AddAbsolute(KeyframeId id, const Pose& map_from_body, const Matrix6d& whitening) {
  problem_.AddResidualBlock(
      new RelativePoseFactor({}, map_.keyframes.at(id).map_from_body, map_from_body, whitening),
      nullptr, steps_[kMapFrame].data(), StepOf(id));
}

void PoseGraph::AddTilt(KeyframeId id, const Keyframe& keyframe) {
  const auto& [up, sigma_rad] = keyframe.tilt.value();
  const Eigen::Quaterniond& rotation = keyframe.map_from_body.rotation;
  Matrix6d whitening = Matrix6d::Zero();
  whitening.bottomRightCorner<2, 3>() = AcrossRay(up) / sigma_rad;
  AddAbsolute(id, {.rotation = RotationBetween(rotation * up, Eigen::Vector3d::UnitZ()) * rotation},
              whitening);
}

// Holds its position and heading firmly. Its tilt is held only so far as nothing else tells it.
void PoseGraph::AddGauge(KeyframeId id, const Keyframe& keyframe) {
  constexpr double kFirm = 1e3;
  const Eigen::Vector3d up = keyframe.map_from_body.rotation.conjugate() * Eigen::Vector3d::UnitZ();
  Matrix6d whitening = kFirm * Matrix6d::Identity();
  whitening.bottomRightCorner<3, 3>() = Eigen::Matrix3d::Identity() + kFirm * up * up.transpose();
  AddAbsolute(id, keyframe.map_from_body, whitening);
}

// The georeference is free only while no older keyframe has had a say in it.
void PoseGraph::AddFixes() {
  const auto has_fix = [](const auto& entry) {
    return entry.second.enu_from_body && entry.second.stretch == kMainStretch;
  };
  for (const auto& [id, keyframe] :
       std::ranges::subrange(map_.keyframes.lower_bound(first_), map_.keyframes.end()) |
           std::views::reverse | std::views::filter(has_fix)) {
    const UncertainPose& fix = keyframe.enu_from_body.value();
    if (!map_.map_from_enu) map_.map_from_enu = keyframe.map_from_body * Inverse(fix.pose);
    problem_.AddResidualBlock(new RelativePoseFactor(*map_.map_from_enu, keyframe.map_from_body,
                                                     fix.pose, WhiteningOf(fix.covariance)),
                              &loop_loss_, steps_[kEnuFrame].data(), StepOf(id));
  }
  if (problem_.HasParameterBlock(steps_[kEnuFrame].data()) &&
      std::any_of(map_.keyframes.begin(), map_.keyframes.lower_bound(first_), has_fix))
    problem_.SetParameterBlockConstant(steps_[kEnuFrame].data());
}

void PoseGraph::Solve(int iterations, std::span<Eigen::Vector3d> landmarks) {
  ceres::Solver::Options options;
  options.logging_type = ceres::SILENT;
  options.max_num_iterations = iterations;
  options.function_tolerance = 1e-3;
  options.initial_trust_region_radius =
      1e8;  // A long chain bends easily, and damping would stop that.
  options.linear_solver_type = ceres::SPARSE_NORMAL_CHOLESKY;
  if (!landmarks.empty()) {
    options.linear_solver_type = ceres::SPARSE_SCHUR;
    options.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
    const auto order = [&](double* block, int group) {
      if (problem_.HasParameterBlock(block))
        options.linear_solver_ordering->AddElementToGroup(block, group);
    };
    for (Eigen::Vector3d& landmark : landmarks) order(landmark.data(), 0);
    for (Vector6d& step : steps_) order(step.data(), 1);
  }
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem_, &summary);
  if (!summary.IsSolutionUsable()) return;
  for (const auto& [id, place] : places_) {
    Pose& pose = map_.keyframes.at(id).map_from_body;
    if (id >= first_) pose = Plus(pose, steps_[place]);
  }
  if (map_.map_from_enu && !steps_[kEnuFrame].isZero(0))
    map_.map_from_enu = Plus(*map_.map_from_enu, steps_[kEnuFrame]);
}

void OptimizePoseGraph(KeyframeId first, Map& map) {
  constexpr int kIterations = 20;
  PoseGraph(first, map, [](KeyframeId /*id*/, const Edge& /*edge*/) {
    return true;
  }).Solve(kIterations);
}

std::vector<std::pair<KeyframeId, KeyframeId>> RemoveFalseLoops(KeyframeId first, Map& map) {
  std::vector<std::pair<KeyframeId, KeyframeId>> removed;
  for (auto entry = map.keyframes.lower_bound(first); entry != map.keyframes.end(); ++entry) {
    std::erase_if(entry->second.edges, [&](const Edge& edge) {
      const Pose now =
          Inverse(map.keyframes.at(edge.from).map_from_body) * entry->second.map_from_body;
      const bool outvoted = edge.loop && (WhiteningOf(edge.from_from_body.covariance) *
                                          Minus(now, edge.from_from_body.pose))
                                                 .norm() > kFalseLoop;
      if (outvoted) removed.emplace_back(entry->first, edge.from);
      return outvoted;
    });
  }
  return removed;
}

}  // namespace otolith::mapper
