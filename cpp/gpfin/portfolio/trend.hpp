#pragma once

#include <functional>
#include <tuple>

#include "gpfin/numerics/memo.hpp"
#include "gpfin/portfolio/exact.hpp"
#include "gpfin/portfolio/ledger.hpp"
#include "gpfin/portfolio/performance.hpp"
#include "gpfin/portfolio/risk_model.hpp"

namespace gpfin {

struct TrendParameters {
  Index trend_months = 12, risk_months = 12;
  double ridge = 0.1, max_vol = 0.05;
  std::optional<double> shrinkage = 0.0;  ///< Ledoit and Wolf's if empty.
  double risk_aversion = 0.0, trade_penalty = 0.0, max_leverage = kInfinity;
  /// If set, these take the place of the trend and of the sample covariance. Each is given a
  /// decision, and answers for the assets that may be held then.
  std::function<Vector(Index)> expected_returns = {};
  std::function<Matrix(Index)> covariance = {};
};

/// A decision whose allocation had no optimum.
struct Unsolved {
  Index decision;
  Allocation allocation;  ///< Its weights and its culprit count the assets that may be held then.
};

/// A strategy's target weights over a run of decisions. Where the ceiling is too low they are
/// those of least volatility, and where anything else is amiss the last target stays.
struct Targets {
  Matrix weights;  ///< A row per asset and a column per decision.
  std::vector<Unsolved> unsolved;
};

enum class TrialObjective { total_return, sharpe, worst_sharpe };

/// What the trials of a study have in common.
struct Sharing {
  std::size_t covariances = 0;    ///< How many are kept for reuse.
  bool shrinkage_varies = false;  ///< If so, they are kept as sampled, and not factorised.
};

/// Runs the trend strategy on one market. Any number of threads may share an engine.
class TrendEngine {
 public:
  /// `limits` covers all assets; its leverage gives way to that of the parameters.
  /// `window_starts` is, for each row, where the `worst_sharpe` window that ends there begins.
  TrendEngine(Market market, TradingRules rules, Limits limits, IndexVector window_starts,
              const Sharing& sharing);

  /// The targets for decisions `first` to `last`, starting from the target `previous`.
  Targets targets(const TrendParameters& parameters, Index first, Index last,
                  const Vector& previous) const;

  Ledger simulate(MatrixView weights, Index first, Index last_row) const;

  /// The equity of a backtest from decision `first`, started flat, to the row of decision `last`.
  /// It is empty if some allocation was unbounded or did not converge.
  Vector trial(const TrendParameters& parameters, Index first, Index last) const;

  /// The score of an equity curve from decision `first` to `last`. NaN if it is undefined, as both
  /// Sharpe ratios are after ruin.
  double score(const Vector& equity, Index first, Index last, TrialObjective objective) const;

 private:
  using Key = std::tuple<Index, Index, std::optional<double>>;  // Decision, months, shrinkage.

  const std::vector<Index>& tradable(Index decision) const;
  void set_expected_returns(const TrendParameters& parameters, Index decision, Vector& mu) const;
  template <class Factored>
  std::shared_ptr<const Factored> risk(const TrendParameters& parameters, Index decision,
                                       Memo<Key, Factored>& memo) const;

  Market market_;
  TradingRules rules_;
  Limits limits_;
  IndexVector window_starts_;
  std::vector<std::vector<Index>> tradable_;
  bool shrinkage_varies_;
  mutable Memo<Key, Matrix> sampled_;
  mutable Memo<Key, ReducedCovariance> reduced_;
  mutable Memo<Key, CovarianceRoot> roots_;
};

}  // namespace gpfin
