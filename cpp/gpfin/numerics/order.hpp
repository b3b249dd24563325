#pragma once

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// The positions by rising value; the earlier wins a tie.
inline std::vector<Index> rising_order(const Vector& values) {
  std::vector<Index> order(static_cast<std::size_t>(values.size()));
  std::iota(order.begin(), order.end(), Index{0});
  std::sort(order.begin(), order.end(),
            [&](Index a, Index b) { return std::pair(values[a], a) < std::pair(values[b], b); });
  return order;
}

}  // namespace gpfin
