#include "services/estimator/api/visible_prior.h"

#include <algorithm>

#include "common/geometry/linear_algebra.h"

namespace otolith::estimator {
namespace {

constexpr int kLastVisibleKind = 7;

bool IsHeld(const Key& key, const Graph& graph) { return graph.variables().at(key).held; }

// A prior's rows as [jacobian | residual], in three layers. Each has no variable of those before.
struct Layers {
  std::vector<Key> visible_keys;
  std::vector<Key> held_keys;
  Eigen::MatrixXd unknown;  // With the free variables that are not visible.
  Eigen::MatrixXd visible;
  Eigen::MatrixXd held;
};

// Takes the rows that have these columns off the top of `rest`.
Eigen::MatrixXd Peel(const std::vector<int>& columns, Eigen::MatrixXd& rest) {
  if (columns.empty()) return rest.topRows(0);
  Eigen::MatrixXd system(rest.rows(), std::ssize(columns) + rest.cols());
  const Eigen::MatrixXd chosen = rest(Eigen::all, columns);
  // A column that is only rounding error must not be scaled up.
  system << chosen * UnitScales(chosen.colwise().squaredNorm().cwiseMax(1)).asDiagonal(), rest;
  const Eigen::Index rank = Triangularize(system, std::ssize(columns));
  rest = system.bottomRightCorner(system.rows() - rank, rest.cols());
  rest(Eigen::all, columns).setZero();
  return system.topRightCorner(rank, rest.cols());
}

Layers LayersOf(const Prior& whole, const Graph& graph) {
  Layers layers;
  std::vector<Key> unknown_keys;
  for (const Key& key : whole.keys)
    (IsVisible(key, graph) ? layers.visible_keys
     : IsHeld(key, graph)  ? layers.held_keys
                           : unknown_keys)
        .push_back(key);
  Eigen::MatrixXd rest(whole.jacobian.rows(), whole.jacobian.cols() + 1);
  rest << whole.jacobian, whole.residual;
  layers.unknown = Peel(ColumnsIn(whole.keys, unknown_keys), rest);

  // Rows that are in layers already stay as they are, so what was imported comes back to the bit.
  const std::vector<int> columns = ColumnsIn(whole.keys, layers.visible_keys);
  Eigen::Index used = rest.rows();
  while (used > 0 && rest(used - 1, columns).isZero(0)) --used;
  layers.held = rest;
  layers.visible = Peel(columns, layers.held);
  if (used == layers.visible.rows() ||
      rest.topRows(used)(Eigen::all, ColumnsIn(whole.keys, layers.held_keys)).isZero(0)) {
    layers.visible = rest.topRows(used);
    layers.held = rest.bottomRows(rest.rows() - used);
  }
  return layers;
}

Prior PartOf(const Layers& layers, const Prior& whole, const Graph& graph) {
  const Prior rows{whole.keys, whole.points, layers.visible.leftCols(whole.jacobian.cols()),
                   layers.visible.rightCols<1>()};
  return rows.Conditioned(layers.visible_keys, layers.held_keys, graph.variables());
}

}  // namespace

bool IsVisible(const Key& key, const Graph& graph) {
  return key.kind.number <= kLastVisibleKind && !IsHeld(key, graph);
}

bool AreVisible(std::span<const Key> keys, const Graph& graph) {
  return std::ranges::all_of(keys, [&](const Key& key) { return IsVisible(key, graph); });
}

Prior VisiblePart(const Prior& whole, const Graph& graph) {
  return AreVisible(whole.keys, graph) ? whole : PartOf(LayersOf(whole, graph), whole, graph);
}

Prior Joined(const Prior& visible, const Prior& whole, const Graph& graph) {
  if (visible.keys.size() == whole.keys.size()) return visible;
  const Layers layers = LayersOf(whole, graph);
  const Prior part = PartOf(layers, whole, graph);
  // Another processor may have rounded the part differently.
  constexpr double kRounding = 1e-9;
  if (visible.keys == part.keys && visible.points == part.points &&
      visible.jacobian.rows() == part.jacobian.rows() &&
      visible.jacobian.isApprox(part.jacobian, kRounding) &&
      (visible.residual - part.residual).isZero(kRounding))
    return whole;

  // The visible variables' mean goes on moving with the held ones as it did.
  const std::vector<int> columns = ColumnsIn(whole.keys, visible.keys);
  const std::vector<int> held = ColumnsIn(whole.keys, layers.held_keys);
  const Eigen::MatrixXd before = layers.visible(Eigen::all, columns);
  const Eigen::MatrixXd information = before.transpose() * before;
  const Eigen::MatrixXd coupling = visible.jacobian *
                                   PseudoInverse(information, UnitScales(information.diagonal())) *
                                   (before.transpose() * layers.visible(Eigen::all, held));
  Eigen::MatrixXd middle =
      Eigen::MatrixXd::Zero(visible.jacobian.rows(), whole.jacobian.cols() + 1);
  middle(Eigen::all, columns) = visible.jacobian;
  middle(Eigen::all, held) = coupling;
  middle.rightCols<1>() =
      visible.residual - coupling * whole.OffsetOf(layers.held_keys, graph.variables());

  Prior joined{whole.keys, whole.points};
  Eigen::MatrixXd top = layers.unknown;
  for (size_t i = 0; i < visible.keys.size(); ++i) {
    const Key& key = visible.keys[i];
    Value& point = joined.PointOf(key);
    top.rightCols<1>() += top.middleCols(whole.ColumnOf(key), key.kind.size) *
                          Difference(key.kind, visible.points[i].data(), point.data());
    point = visible.points[i];
  }
  Eigen::MatrixXd rows(top.rows() + middle.rows() + layers.held.rows(), middle.cols());
  rows << top, middle, layers.held;
  joined.jacobian = rows.leftCols(whole.jacobian.cols());
  joined.residual = rows.rightCols<1>();
  return joined;
}

}  // namespace otolith::estimator
