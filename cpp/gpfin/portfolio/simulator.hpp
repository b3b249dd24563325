#pragma once

#include <memory>

#include "gpfin/portfolio/policy.hpp"
#include "gpfin/portfolio/portfolio.hpp"

namespace gpfin {

enum class TrialObjective { total_return, sharpe, worst_sharpe };

/// What a trial is judged on: the rows from decision `first` to decision `last`.
struct TrialSpan {
  Index first, last;
  double periods_per_year;
};

/// Trades any policy on one market. Any number of threads may share it.
class Simulator {
 public:
  /// `window_starts` is, for each row, where the `worst_sharpe` window that ends there begins.
  Simulator(std::shared_ptr<const Market> market, TradingRules rules, IndexVector window_starts);

  const Market& market() const { return *market_; }
  const TradingRules& rules() const { return rules_; }

  /// The equity of a backtest that starts flat. It is empty if some allocation was unbounded or
  /// did not converge.
  Vector trial(Policy& policy, const TrialSpan& span) const;

  /// NaN if the score is undefined, as both Sharpe ratios are after ruin.
  double score(const Vector& equity, const TrialSpan& span, TrialObjective objective) const;

  /// The score of a trial over each span. The policy must remember nothing between decisions:
  /// neighbouring spans with the same first decision are then read from one run.
  Vector window_scores(Policy& policy, const std::vector<TrialSpan>& spans,
                       TrialObjective objective) const;

 private:
  void check(const TrialSpan& span) const;

  std::shared_ptr<const Market> market_;
  TradingRules rules_;
  IndexVector window_starts_;
};

/// A backtest under way, from decision `first` to `last_row`. Its arguments must outlive it.
/// Several runs can take their decisions in step, and so share the work on each date.
class Simulation {
 public:
  Simulation(const Simulator& simulator, Policy& policy, Index first, Index last_row,
             bool detailed);

  /// Makes the decisions up to and including `last`, or until ruin.
  void decide_until(Index last);
  /// Makes the remaining decisions, unless the policy has thrown, and trades to the last row.
  TradingRecord finish();

  /// A column for each decision made so far.
  MatrixView targets() const { return targets_.leftCols(decided_); }

 private:
  const Market& market_;
  Policy& policy_;
  Index first_, decided_ = 0;
  Matrix targets_;
  Portfolio portfolio_;
  Vector held_;
  bool stopped_ = false, finished_ = false;
};

}  // namespace gpfin
