#include "gpfin/portfolio/shadow_prices.hpp"

#include <cmath>

#include "gpfin/portfolio/asset_terms.hpp"
#include "gpfin/portfolio/scales.hpp"

namespace gpfin {
namespace {

Vector forces_at(const AllocationProblem& problem, const CovarianceRoot& risk,
                 const Allocation& at) {
  Vector forces = problem.mu - 2.0 * problem.ridge * (at.weights - problem.previous);
  const double on_active = problem.risk_aversion + at.tracking_multiplier;
  Vector priced = (on_active + at.multiplier) * at.weights;
  if (problem.benchmark.size() > 0) priced -= on_active * problem.benchmark;
  risk.add_product(priced, -1.0, forces);
  add_matmul(forces, problem.limits.groups, at.group_multipliers, -1.0);
  return forces;
}

}  // namespace

LimitReport report_limits(const AllocationProblem& problem, const CovarianceRoot& risk,
                          const Allocation& at) {
  const Limits& limits = problem.limits;
  const Vector& x = at.weights;
  LimitReport out{{0.0, 0.0, x.lpNorm<1>(), (x - problem.previous).lpNorm<1>(), at.volatility,
                   at.tracking_error},
                  {0.0, 0.0, at.leverage_multiplier, at.turnover_multiplier,
                   at.multiplier * at.volatility, at.tracking_multiplier * at.tracking_error}};
  for (Index j = 0; j < limits.groups.cols(); ++j) {
    out.values.push_back(limits.groups.col(j).dot(x));
    out.shadow_prices.push_back(std::abs(at.group_multipliers[j]));
  }
  const bool bounded = limits.lower.size() > 0, capped = limits.max_trade.size() > 0;
  if (!bounded && !capped) return out;
  const Vector forces = at.forces.size() > 0 ? at.forces : forces_at(problem, risk, at);
  const Vector unmet =
      AssetTerms(problem).unmet_forces(x, forces, {at.leverage_multiplier, at.turnover_multiplier});
  const double rounding = 1e-8 * std::max(largest(forces), largest(problem.mu));
  for (Index i = 0; i < x.size(); ++i) {
    if (std::abs(unmet[i]) <= rounding) continue;
    const bool on_bound = bounded && x[i] == (unmet[i] > 0.0 ? limits.upper[i] : limits.lower[i]);
    const bool on_cap =
        capped && x[i] == problem.previous[i] + std::copysign(limits.max_trade[i], unmet[i]);
    if (!on_bound && !on_cap) continue;
    out.values[on_bound ? LimitNumber::kBounds : LimitNumber::kMaxTrade] += 1.0;
    out.shadow_prices[on_bound ? LimitNumber::kBounds : LimitNumber::kMaxTrade] +=
        std::abs(unmet[i]);
  }
  return out;
}

}  // namespace gpfin
