#pragma once

#include <algorithm>
#include <vector>

namespace otolith {

// The value that this share of `values`, which is not empty, lies below.
template <typename Number>
Number Quantile(std::vector<Number> values, double share) {
  const auto chosen =
      values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size()));
  std::nth_element(values.begin(), chosen, values.end());
  return *chosen;
}

template <typename Number>
Number Median(std::vector<Number> values) {
  return Quantile(std::move(values), 0.5);
}

}  // namespace otolith
