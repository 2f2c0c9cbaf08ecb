// The parts of a Graph that deal with the motions of the whole world, which no sensor observes.

#include <algorithm>
#include <utility>

#include "services/estimator/graph/graph.h"

namespace otolith::estimator {
namespace {

Value Moved(Kind kind, const Value& value, const Pose& new_from_old) {
  if (kind == kPoseKind) return ToValue(new_from_old * AsPose(value.data()));
  if (kind != kVelocityKind) return value;
  return ToValue(new_from_old.rotation * Eigen::Vector3d(value.data()));
}

Prior Moved(Prior prior, const Pose& new_from_old) {
  const Eigen::Matrix3d old_from_new = new_from_old.rotation.toRotationMatrix().transpose();
  for (size_t i = 0, column = 0; i < prior.keys.size(); column += prior.keys[i++].kind.size) {
    const Kind kind = prior.keys[i].kind;
    prior.points[i] = Moved(kind, prior.points[i], new_from_old);
    if (kind != kPoseKind && kind != kVelocityKind) continue;
    prior.jacobian.middleCols<3>(column) *= old_from_new;
  }
  return prior;
}

}  // namespace

// In right-invariant errors those motions are the same at every point, so the Jacobian by them is
// what stays. It goes from the old points' tangents through those errors to the new points'.
void Graph::Relinearize() {
  Prior prior = *prior_;
  const auto is_first = [&](const Key& key) {
    return variables_.at(key).first_estimate.has_value();
  };
  if (std::ranges::none_of(prior.keys, is_first)) return;
  const Prior& old = *prior_;
  for (size_t i = 0; i < prior.keys.size(); ++i) {
    const Key& key = prior.keys[i];
    if (!IsOfFrame(key.kind)) continue;
    const Eigen::Index column = old.ColumnOf(key);
    prior.points[i] = ValueOf(key);
    const Tangent step = Difference(key.kind, prior.points[i].data(), old.points[i].data());
    prior.residual += old.jacobian.middleCols(column, step.size()) * step;
    if (key.kind == kBiasesKind || !InPrior(PoseKey(key.id))) continue;
    auto by_turn = prior.jacobian.middleCols<3>(old.ColumnOf(PoseKey(key.id)) + 3);
    if (key.kind == kPoseKind) {
      by_turn +=
          old.jacobian.middleCols<3>(column + 3)
              .lazyProduct(Exp(step.tail<3>()).toRotationMatrix() - Eigen::Matrix3d::Identity());
    }
    by_turn += old.jacobian.middleCols<3>(column).lazyProduct(
        Skew(step.head<3>()) * WorldFromBody(key.id).rotation.toRotationMatrix());
  }
  SetPrior(std::move(prior), true);
}

void Graph::MoveWorld(const Pose& new_from_old) {
  for (auto& [key, variable] : variables_) {
    variable.value = Moved(key.kind, variable.value, new_from_old);
    if (variable.first_estimate)
      variable.first_estimate = Moved(key.kind, *variable.first_estimate, new_from_old);
  }
  prior_ = std::make_shared<Prior>(Moved(*prior_, new_from_old));

  Matrix15d turning = Matrix15d::Identity();
  for (const int row : {kPositionRow, kVelocityRow})
    turning.block<3, 3>(row, row) = new_from_old.rotation.toRotationMatrix();
  for (Matrix15d* covariance : {&covariance_, &held_covariance_}) {
    const Matrix15d turned = turning * *covariance * turning.transpose();
    *covariance = (turned + turned.transpose()) / 2;
  }
}

}  // namespace otolith::estimator
