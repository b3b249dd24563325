#include "gpfin/portfolio/trend.hpp"

#include <utility>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/portfolio/constrained.hpp"

namespace gpfin {

TrendEngine::TrendEngine(Market market, TradingRules rules, Limits limits,
                         IndexVector window_starts, const Sharing& sharing)
    : market_(std::move(market)),
      rules_(std::move(rules)),
      limits_(std::move(limits)),
      window_starts_(std::move(window_starts)),
      shrinkage_varies_(sharing.shrinkage_varies),
      sampled_(sharing.covariances),
      reduced_(sharing.covariances),
      roots_(sharing.covariances) {
  market_.check();
  rules_.check(market_.assets());
  limits_.check(market_.assets());
  for (Index decision = 0; decision < market_.decisions(); ++decision) {
    auto& assets = tradable_.emplace_back();
    for (Index asset = 0; asset < market_.assets(); ++asset)
      if (market_.tradable(asset, decision)) assets.push_back(asset);
  }
}

const std::vector<Index>& TrendEngine::tradable(Index decision) const {
  return tradable_[static_cast<std::size_t>(decision)];
}

void TrendEngine::set_expected_returns(const TrendParameters& parameters, Index decision,
                                       Vector& mu) const {
  if (parameters.expected_returns) {
    mu = parameters.expected_returns(decision);
    return;
  }
  const Index row = market_.row_of(decision);
  const Index back = market_.rows_back(parameters.trend_months, decision);
  require(back >= 0, "a trend window starts before the prices");
  mu.resize(static_cast<Index>(tradable(decision).size()));
  double* next = mu.data();
  for (const Index asset : tradable(decision))
    *next++ = market_.prices(asset, row) / market_.prices(asset, back) - 1.0;
}

template <class Factored>
std::shared_ptr<const Factored> TrendEngine::risk(const TrendParameters& parameters, Index decision,
                                                  Memo<Key, Factored>& memo) const {
  const Index months = parameters.risk_months;
  const auto sample = [&](std::optional<double> shrinkage) {
    return sample_covariance(market_, tradable(decision), decision, months, shrinkage);
  };
  if (parameters.covariance) {
    const Matrix given = parameters.covariance(decision);
    check_covariance(given);
    require(given.rows() == static_cast<Index>(tradable(decision).size()) && parameters.shrinkage,
            "a given covariance needs a row for each asset, and a given shrinkage");
    return std::make_shared<const Factored>(shrunk(given, *parameters.shrinkage));
  }
  if (shrinkage_varies_ && parameters.shrinkage) {
    const auto plain = sampled_.get({decision, months, 0.0}, [&] { return sample(0.0); });
    return std::make_shared<const Factored>(shrunk(*plain, *parameters.shrinkage));
  }
  return memo.get({decision, months, parameters.shrinkage},
                  [&] { return Factored(sample(parameters.shrinkage)); });
}

Targets TrendEngine::targets(const TrendParameters& parameters, Index first, Index last,
                             const Vector& previous) const {
  poll_interrupt();
  require(first >= 0 && first <= last && last < market_.decisions(), "no such run of decisions");
  require(previous.size() == market_.assets(), "the previous target needs a weight for each asset");
  for (const Index months : {parameters.trend_months, parameters.risk_months})
    require(months >= 1 && months < market_.rows_back.rows(), "a window is outside the calendar");
  const double shrinkage = parameters.shrinkage.value_or(0.0);
  require(shrinkage >= 0.0 && shrinkage <= 1.0, "shrinkage must lie between 0 and 1");

  Targets out;
  out.weights.setZero(market_.assets(), last - first + 1);
  AllocationProblem problem{{},
                            {},
                            parameters.ridge,
                            parameters.max_vol,
                            parameters.risk_aversion,
                            parameters.trade_penalty};
  Allocation allocation;
  ReducedCovariance::Workspace work;
  for (Index decision = first; decision <= last; ++decision) {
    const std::vector<Index>& assets = tradable(decision);
    const Index n = static_cast<Index>(assets.size()), column = decision - first;
    if (n == 0) continue;
    const Index* asset = assets.data();
    const bool same_assets = column > 0 && assets == tradable(decision - 1);
    if (!same_assets) {
      problem.limits = limits_.among(assets);
      problem.limits.max_leverage = parameters.max_leverage;
      problem.previous.resize(n);
    }
    const double* held = column == 0 ? previous.data() : &out.weights(0, column - 1);
    for (Index i = 0; i < n; ++i) problem.previous[i] = held[asset[i]];
    set_expected_returns(parameters, decision, problem.mu);
    problem.check(n);

    if (!problem.is_smooth()) {
      const bool warm = same_assets && allocation.status == AllocationStatus::optimal;
      allocation = solve_admm(problem, *risk(parameters, decision, roots_), {},
                              warm ? &allocation : nullptr);
    } else if (parameters.ridge > 0.0) {
      risk(parameters, decision, reduced_)->solve(problem, work, allocation);
    } else {
      allocation = solve_without_ridge(problem, *risk(parameters, decision, roots_));
    }

    const bool solved = allocation.status == AllocationStatus::optimal;
    if (!solved) out.unsolved.push_back({decision, allocation});
    const bool usable = solved || allocation.status == AllocationStatus::ceiling_too_low;
    const Vector& target = usable ? allocation.weights : problem.previous;
    for (Index i = 0; i < n; ++i) out.weights(asset[i], column) = target[i];
  }
  return out;
}

Ledger TrendEngine::simulate(MatrixView weights, Index first, Index last_row) const {
  return gpfin::simulate(market_, weights, first, last_row, rules_);
}

Vector TrendEngine::trial(const TrendParameters& parameters, Index first, Index last) const {
  const Targets run = targets(parameters, first, last, Vector::Zero(market_.assets()));
  for (const Unsolved& each : run.unsolved)
    if (each.allocation.status == AllocationStatus::unbounded ||
        each.allocation.status == AllocationStatus::not_converged)
      return {};
  return simulate(run.weights, first, market_.row_of(last)).equity;
}

double TrendEngine::score(const Vector& equity, Index first, Index last,
                          TrialObjective objective) const {
  require(first >= 0 && first <= last && last < market_.decisions(), "no such run of decisions");
  require(equity.allFinite(), "an equity curve must be finite");
  if (equity.size() == 0) return kUndefined;
  const double final_equity = equity[equity.size() - 1], periods = market_.periods_per_year[last];
  if (objective == TrialObjective::total_return) return final_equity - 1.0;
  if (final_equity == 0.0) return kUndefined;
  if (objective == TrialObjective::sharpe) return measure_performance(equity, periods).sharpe;
  return worst_sharpe(equity, market_.row_of(first), window_starts_, periods);
}

}  // namespace gpfin
