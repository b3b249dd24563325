#pragma once

#include "gpfin/portfolio/ledger.hpp"
#include "gpfin/portfolio/performance.hpp"
#include "gpfin/portfolio/risk_model.hpp"

namespace gpfin {

struct TrendParameters {
  Index trend_months = 12, risk_months = 12;
  double ridge = 0.1, max_vol = 0.05, shrinkage = 0.0;
};

/// A strategy's target weights over a run of decisions.
struct Targets {
  Matrix weights;  ///< A row per asset and a column per decision.
  /// Unless optimal, `failed_decision` could not be solved and the weights from it on are zero.
  AllocationStatus status = AllocationStatus::optimal;
  Index failed_decision = -1, riskless_asset = -1;
};

enum class TrialObjective { total_return, sharpe, worst_sharpe };

/// Runs the trend strategy on one market. Any number of threads may share an engine.
class TrendEngine {
 public:
  /// `window_starts` is, for each row, where the `worst_sharpe` window that ends there begins.
  TrendEngine(Market market, const TradingRules& rules, IndexVector window_starts,
              std::size_t cache_capacity);

  /// The targets for decisions `first` to `last`, starting from the target `previous`.
  Targets targets(const TrendParameters& parameters, Index first, Index last,
                  const Vector& previous) const;

  Ledger simulate(MatrixView weights, Index first, Index last_row) const;

  /// A backtest from decision `first`, started flat, to the row of decision `last`.
  /// Its equity is empty if some decision could not be solved.
  Ledger trial(const TrendParameters& parameters, Index first, Index last) const;

  /// The trial's score. NaN if it is undefined, as both Sharpe ratios are after ruin.
  double score(const TrendParameters& parameters, Index first, Index last,
               TrialObjective objective) const;

 private:
  Market market_;
  TradingRules rules_;
  IndexVector window_starts_;
  std::vector<std::vector<Index>> tradable_;
  mutable RiskCache cache_;
};

}  // namespace gpfin
