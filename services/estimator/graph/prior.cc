#include "services/estimator/graph/prior.h"

#include <algorithm>

namespace otolith::estimator {

void Prior::Append(const Key& key, const Value& point, const Eigen::MatrixXd& whitening) {
  keys.push_back(key);
  points.push_back(point);
  const Eigen::Index rows = jacobian.rows() + whitening.rows();
  jacobian.conservativeResizeLike(Eigen::MatrixXd::Zero(rows, jacobian.cols() + whitening.cols()));
  jacobian.bottomRightCorner(whitening.rows(), whitening.cols()) = whitening;
  residual.conservativeResizeLike(Eigen::VectorXd::Zero(rows));
}

size_t Prior::PlaceOf(const Key& key) const { return std::ranges::find(keys, key) - keys.begin(); }

Eigen::VectorXd Prior::OffsetOf(std::span<const Key> chosen, const Variables& variables) const {
  Eigen::VectorXd offset(TangentSize(chosen));
  for (const Key& key : chosen) {
    offset.segment(ColumnIn(chosen, key), key.kind.size) =
        Difference(key.kind, variables.at(key).value.data(), PointOf(key).data());
  }
  return offset;
}

Prior Prior::Conditioned(std::vector<Key> kept, std::span<const Key> known,
                         const Variables& variables) const {
  Prior rest{.keys = std::move(kept)};
  for (const Key& key : rest.keys) rest.points.push_back(PointOf(key));
  rest.jacobian = jacobian(Eigen::all, ColumnsIn(keys, rest.keys));
  rest.residual =
      residual + jacobian(Eigen::all, ColumnsIn(keys, known)) * OffsetOf(known, variables);
  return rest;
}

void PriorFactor::Evaluate(const double* const* values, double* residual, double* jacobian) const {
  const Prior& prior = *prior_;
  Eigen::Map<Eigen::MatrixXd> derivative(jacobian, prior.jacobian.rows(), prior.jacobian.cols());
  if (jacobian != nullptr) derivative = prior.jacobian;

  Eigen::VectorXd offset(prior.jacobian.cols());
  Eigen::Index column = 0;
  for (size_t i = 0; i < prior.keys.size(); ++i) {
    const Kind kind = prior.keys[i].kind;
    const Tangent difference = Difference(kind, values[i], prior.points[i].data());
    offset.segment(column, difference.size()) = difference;
    if (jacobian != nullptr && kind.rigid) {
      derivative.middleCols<3>(column + 3) =
          prior.jacobian.middleCols<3>(column + 3)
              .lazyProduct(InverseRightJacobian(difference.tail<3>()));
    }
    column += difference.size();
  }
  Eigen::VectorXd::Map(residual, residual_size()) = prior.residual + prior.jacobian * offset;
}

}  // namespace otolith::estimator
