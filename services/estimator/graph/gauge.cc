#include "services/estimator/graph/gauge.h"

#include <algorithm>
#include <utility>

namespace otolith::estimator {
namespace {

Value Moved(Kind kind, const Value& value, const Pose& new_from_old) {
  if (kind == Kind::kPose) return ToValue(new_from_old * AsPose(value.data()));
  if (kind != Kind::kVelocity) return value;
  return ToValue(Eigen::Vector3d(new_from_old.rotation * Eigen::Vector3d(value.data())));
}

Prior Moved(Prior prior, const Pose& new_from_old) {
  const Eigen::Matrix3d old_from_new = new_from_old.rotation.toRotationMatrix().transpose();
  for (size_t i = 0, column = 0; i < prior.keys.size();
       column += TangentSize(prior.keys[i++].kind)) {
    const Kind kind = prior.keys[i].kind;
    prior.points[i] = Moved(kind, prior.points[i], new_from_old);
    if (kind != Kind::kPose && kind != Kind::kVelocity) continue;
    prior.jacobian.middleCols<3>(column) *= old_from_new;
  }
  return prior;
}

}  // namespace

// In right-invariant errors those motions are the same at every point, so the Jacobian by them is
// what stays. It goes from the old points' tangents through those errors to the new points'.
void Relinearize(Window& window) {
  Prior prior = *window.prior;
  const auto is_first = [&](const Key& key) {
    return window.variables.at(key).first_estimate.has_value();
  };
  if (std::ranges::none_of(prior.keys, is_first)) return;
  std::map<Key, Eigen::Index> columns;
  for (Eigen::Index column = 0; const Key& key : prior.keys)
    columns[key] = std::exchange(column, column + TangentSize(key.kind));
  const Prior& old = *window.prior;
  for (size_t i = 0; i < prior.keys.size(); ++i) {
    const Key& key = prior.keys[i];
    if (!IsOfFrame(key.kind)) continue;
    const Eigen::Index column = columns.at(key);
    prior.points[i] = window.variables.at(key).value;
    const Tangent step = Difference(key.kind, prior.points[i].data(), old.points[i].data());
    prior.residual += old.jacobian.middleCols(column, step.size()) * step;
    const auto pose = columns.find(PoseKey(key.id));
    if (key.kind == Kind::kBiases || pose == columns.end()) continue;
    auto by_turn = prior.jacobian.middleCols<3>(pose->second + 3);
    if (key.kind == Kind::kPose) {
      by_turn +=
          old.jacobian.middleCols<3>(column + 3)
              .lazyProduct(Exp(step.tail<3>()).toRotationMatrix() - Eigen::Matrix3d::Identity());
    }
    by_turn += old.jacobian.middleCols<3>(column).lazyProduct(
        Skew(step.head<3>()) * window.WorldFromBody(key.id).rotation.toRotationMatrix());
  }
  window.SetPrior(std::move(prior), true);
}

void MoveWorld(const Pose& target, Window& window) {
  const Pose newest = window.WorldFromBody(window.newest().id);
  Eigen::Quaterniond turn = (target.rotation * newest.rotation.conjugate()).normalized();
  if (window.rig.has_imu()) turn = YawPart(turn);
  const Pose new_from_old{target.position - turn * newest.position, turn};

  for (auto& [key, variable] : window.variables) {
    variable.value = Moved(key.kind, variable.value, new_from_old);
    if (variable.first_estimate)
      variable.first_estimate = Moved(key.kind, *variable.first_estimate, new_from_old);
  }
  window.prior = std::make_shared<Prior>(Moved(*window.prior, new_from_old));
  Georeference& georeference = window.georeference;
  georeference.datum_from_world = georeference.datum_from_world * Inverse(new_from_old);
  for (UnplacedMeasurement& sighting : georeference.unplaced)
    sighting.world_from_sensor = new_from_old * sighting.world_from_sensor;

  Matrix15d turning = Matrix15d::Identity();
  turning.block<3, 3>(kPositionRow, kPositionRow) = turn.toRotationMatrix();
  turning.block<3, 3>(kVelocityRow, kVelocityRow) = turn.toRotationMatrix();
  const Matrix15d covariance = turning * window.uncertainty.state * turning.transpose();
  window.uncertainty.state = (covariance + covariance.transpose()) / 2;
}

}  // namespace otolith::estimator
