#pragma once

#include <utility>
#include <vector>

#include "gpfin/portfolio/market.hpp"

namespace gpfin {

/// How a run's orders fared against the market's volume.
struct Execution {
  /// For each decision, the share of equity that the limit on participation left untraded.
  Vector unfilled = {};
  /// For each asset, the first and the last row on which its order waited for volume; or -1.
  IndexVector first_wait = {}, last_wait = {};
  /// For each asset, the last row on which it paid impact at a deviation not its own; or -1.
  IndexVector last_guess = {};
  /// Half of the money was traded at this share of V, or less. NaN if none was traded.
  double median_participation = kUndefined;
};

/// The least value at or below which half of the weight lies; NaN if there is none.
/// Each pair is a value and its weight. They are reordered.
double weighted_median(std::vector<std::pair<double, double>>& pairs);

}  // namespace gpfin
