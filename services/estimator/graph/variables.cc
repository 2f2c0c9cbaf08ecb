#include "services/estimator/graph/variables.h"

namespace otolith::estimator {

Value ToValue(const Pose& pose) {
  const auto& [p, q] = pose;
  return {p.x(), p.y(), p.z(), q.x(), q.y(), q.z(), q.w()};
}

Value ToValue(const Eigen::Ref<const Eigen::VectorXd>& vector) {
  return {vector.data(), vector.data() + vector.size()};
}

Value Retract(Kind kind, const Value& value, const double* tangent) {
  if (kind.rigid) return ToValue(Plus(AsPose(value.data()), Vector6d(tangent)));
  Value sum = value;
  for (int i = 0; i < kind.size; ++i) sum[i] += tangent[i];
  return sum;
}

Tangent Difference(Kind kind, const double* to, const double* from) {
  if (kind.rigid) return Minus(AsPose(to), AsPose(from));
  return Tangent::Map(to, kind.size) - Tangent::Map(from, kind.size);
}

}  // namespace otolith::estimator
