#include "gpfin/portfolio/nearest_reachable.hpp"

#include <cmath>

#include "gpfin/portfolio/constrained.hpp"
#include "gpfin/portfolio/feasibility.hpp"
#include "gpfin/portfolio/scales.hpp"

namespace gpfin {

Allocation nearest_reachable(const AllocationProblem& problem, const CovarianceRoot& risk) {
  constexpr double kDear = 1e3, kMostStretch = 1e3;
  const Limits& limits = problem.limits;
  const Index n = risk.assets();
  // It may be enough that some weights stop short of their bounds.
  AllocationProblem eased = problem;
  if (fold_max_trade(eased.limits, problem.previous) >= 0) {
    Allocation out = solve_allocation(eased, risk);
    if (out.has_weights()) {
      out.status = AllocationStatus::trading_too_slow;
      return out;
    }
  }

  // Otherwise, head for the weights that meet the other limits with the least trading. The limits
  // are convex, so a share of the way there mends that share of every breach.
  eased.limits = limits;
  eased.limits.max_turnover = kInfinity;
  eased.trade_penalty.setConstant(n, kDear * Scales(problem, risk, problem.mu).force);
  if (problem.trade_penalty.size() > 0) eased.trade_penalty += problem.trade_penalty;
  Allocation out = solve_allocation(eased, risk);
  const auto conflicts = [&] { return out.status == AllocationStatus::limits_conflict; };
  for (double stretch = 2.0; conflicts() && eased.limits.max_trade.size() > 0; stretch *= 2.0) {
    eased.limits.max_trade = stretch < kMostStretch ? stretch * limits.max_trade : Vector();
    out = solve_allocation(eased, risk);
  }
  if (!out.has_weights()) return out;
  const Vector trades = out.weights - problem.previous;
  double share = 1.0;
  const auto allow = [&](double limit, double size) {
    if (size > limit) share = std::min(share, limit / size);
  };
  allow(limits.max_turnover, trades.lpNorm<1>());
  for (Index i = 0; i < limits.max_trade.size(); ++i)
    allow(limits.max_trade[i], std::abs(trades[i]));
  out.weights = problem.previous + share * trades;
  out.status = AllocationStatus::trading_too_slow;
  measure_risk(problem, risk, out);
  return out;
}

}  // namespace gpfin
