#pragma once

#include "gpfin/portfolio/covariance_root.hpp"

namespace gpfin {

/// For limits that conflict. If they would not but for `max_turnover` and `max_trade`, the weights
/// go toward the others as far as those two allow, and the status is `trading_too_slow`.
Allocation nearest_reachable(const AllocationProblem& problem, const CovarianceRoot& risk);

}  // namespace gpfin
