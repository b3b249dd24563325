#pragma once

#include "gpfin/portfolio/covariance_root.hpp"

namespace gpfin {

/// For each `LimitNumber`, what it limits and what it costs at an allocation's weights.
struct LimitReport {
  /// For the bounds and `max_trade`, it is the number of assets that they hold back.
  std::vector<double> values;
  /// What the objective would gain for each unit that the limit gave way, at the margin. For the
  /// bounds and `max_trade`, that is for all assets at once.
  std::vector<double> shadow_prices;
};

LimitReport report_limits(const AllocationProblem& problem, const CovarianceRoot& risk,
                          const Allocation& allocation);

}  // namespace gpfin
