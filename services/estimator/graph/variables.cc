#include "services/estimator/graph/variables.h"

namespace otolith::estimator {

Value ToValue(const Pose& pose) {
  const auto& [p, q] = pose;
  return {p.x(), p.y(), p.z(), q.x(), q.y(), q.z(), q.w()};
}

Value ToValue(const Eigen::Vector3d& vector) { return {vector.x(), vector.y(), vector.z()}; }

Value ToValue(const Vector6d& vector) {
  Value value{};
  Vector6d::Map(value.data()) = vector;
  return value;
}

Value Retract(Kind kind, const Value& value, const double* tangent) {
  if (IsRigid(kind)) return ToValue(Plus(AsPose(value.data()), Vector6d(tangent)));
  Value sum = value;
  for (int i = 0; i < TangentSize(kind); ++i) sum[i] += tangent[i];
  return sum;
}

Tangent Difference(Kind kind, const double* to, const double* from) {
  if (IsRigid(kind)) return Minus(AsPose(to), AsPose(from));
  return Tangent::Map(to, TangentSize(kind)) - Tangent::Map(from, TangentSize(kind));
}

}  // namespace otolith::estimator
