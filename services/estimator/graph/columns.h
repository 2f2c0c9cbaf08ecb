#pragma once

#include <algorithm>
#include <span>
#include <stdexcept>
#include <vector>

#include "services/estimator/graph/variables.h"

// Where variables lie in a matrix that has the tangents of some `keys` side by side.
namespace otolith::estimator {

inline int TangentSize(std::span<const Key> keys) {
  int size = 0;
  for (const Key& key : keys) size += key.kind.size;
  return size;
}

// The first of a variable's columns. Both throw std::out_of_range for one that is not among `keys`.
inline int ColumnIn(std::span<const Key> keys, const Key& key) {
  const auto found = std::ranges::find(keys, key);
  if (found == keys.end()) throw std::out_of_range("a variable is fixed, or in no factor");
  return TangentSize(std::span(keys.begin(), found));
}

inline std::vector<int> ColumnsIn(std::span<const Key> keys, std::span<const Key> chosen) {
  std::vector<int> columns;
  columns.reserve(TangentSize(chosen));
  for (const Key& key : chosen) {
    const int first = ColumnIn(keys, key);
    for (int i = 0; i < key.kind.size; ++i) columns.push_back(first + i);
  }
  return columns;
}

}  // namespace otolith::estimator
