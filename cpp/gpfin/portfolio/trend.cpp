#include "gpfin/portfolio/trend.hpp"

#include <utility>

#include "gpfin/numerics/interrupt.hpp"

namespace gpfin {

TrendEngine::TrendEngine(Market market, const TradingRules& rules, IndexVector window_starts,
                         std::size_t cache_capacity)
    : market_(std::move(market)),
      rules_(rules),
      window_starts_(std::move(window_starts)),
      cache_(cache_capacity) {
  market_.check();
  for (Index decision = 0; decision < market_.decisions(); ++decision) {
    auto& assets = tradable_.emplace_back();
    for (Index asset = 0; asset < market_.assets(); ++asset)
      if (market_.tradable(asset, decision)) assets.push_back(asset);
  }
}

Targets TrendEngine::targets(const TrendParameters& parameters, Index first, Index last,
                             const Vector& previous) const {
  poll_interrupt();
  require(first >= 0 && first <= last && last < market_.decisions(), "no such run of decisions");
  require(previous.size() == market_.assets(), "the previous target needs a weight for each asset");
  for (const Index months : {parameters.trend_months, parameters.risk_months})
    require(months >= 1 && months < market_.rows_back.rows(), "a window is outside the calendar");
  require(parameters.shrinkage >= 0.0 && parameters.shrinkage <= 1.0,
          "shrinkage must lie between 0 and 1");

  Targets out;
  out.weights.setZero(market_.assets(), last - first + 1);
  AllocationProblem problem{{}, {}, parameters.ridge, parameters.max_vol};
  Allocation allocation;
  ReducedCovariance::Workspace work;
  for (Index decision = first; decision <= last; ++decision) {
    const std::vector<Index>& assets = tradable_[static_cast<std::size_t>(decision)];
    const auto n = static_cast<Index>(assets.size());
    if (n == 0) continue;
    const Index* asset = assets.data();
    const Index row = market_.row_of(decision), column = decision - first;
    const Index back = market_.rows_back(parameters.trend_months, decision);
    require(back >= 0, "a trend window starts before the prices");
    const double* held = column == 0 ? previous.data() : &out.weights(0, column - 1);
    problem.mu.resize(n);
    problem.previous.resize(n);
    for (Index i = 0; i < n; ++i) {
      problem.mu[i] = market_.prices(asset[i], row) / market_.prices(asset[i], back) - 1.0;
      problem.previous[i] = held[asset[i]];
    }
    problem.check(n);

    if (parameters.ridge > 0.0) {
      cache_.get(market_, assets, decision, parameters.risk_months, parameters.shrinkage)
          ->solve(problem, work, allocation);
    } else {
      allocation = solve_without_ridge(
          problem, sample_covariance(market_, assets, decision, parameters.risk_months,
                                     parameters.shrinkage));
    }
    if (allocation.status != AllocationStatus::optimal) {
      out.status = allocation.status;
      out.failed_decision = decision;
      if (allocation.riskless_asset >= 0) out.riskless_asset = asset[allocation.riskless_asset];
      break;
    }
    for (Index i = 0; i < n; ++i) out.weights(asset[i], column) = allocation.weights[i];
  }
  return out;
}

Ledger TrendEngine::simulate(MatrixView weights, Index first, Index last_row) const {
  return gpfin::simulate(market_, weights, first, last_row, rules_);
}

Ledger TrendEngine::trial(const TrendParameters& parameters, Index first, Index last) const {
  const Targets run = targets(parameters, first, last, Vector::Zero(market_.assets()));
  if (run.status != AllocationStatus::optimal) return {};
  return simulate(run.weights, first, market_.row_of(last));
}

double TrendEngine::score(const TrendParameters& parameters, Index first, Index last,
                          TrialObjective objective) const {
  const Ledger ledger = trial(parameters, first, last);
  const Vector& equity = ledger.equity;
  if (equity.size() == 0 || (ledger.ruined && objective != TrialObjective::total_return))
    return kUndefined;
  if (objective == TrialObjective::total_return) return equity[equity.size() - 1] - 1.0;
  const double periods = market_.periods_per_year[last];
  if (objective == TrialObjective::sharpe) return measure_performance(equity, periods).sharpe;
  return worst_sharpe(equity, market_.row_of(first), window_starts_, periods);
}

}  // namespace gpfin
