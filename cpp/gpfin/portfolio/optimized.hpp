#pragma once

#include <array>

#include "gpfin/portfolio/calibration.hpp"
#include "gpfin/portfolio/factor_series.hpp"
#include "gpfin/portfolio/risk_store.hpp"
#include "gpfin/portfolio/simulator.hpp"

namespace gpfin {

/// What may differ between the trials of a strategy that is a signal, a risk model and allocation.
struct OptimizedParameters {
  /// The numbers that a study may tune. Where the settings have one for each asset, this is added.
  enum Number {
    kTrendMonths,
    kRiskMonths,
    kRidge,
    kMaxVol,
    kShrinkage,  ///< NaN is Ledoit and Wolf's.
    kRiskAversion,
    kTradePenalty,
    kMaxLeverage,
    kRiskFactors,
    kImpact,
    kMaxTurnover,
    kMaxTrade,
    kMaxTrackingError,
    kBudget,         ///< The limit of the last group, unless it is NaN.
    kHoldingMonths,  ///< Over which a trade must earn its costs. Zero leaves all costs out.
    kNumbers
  };
  std::array<double, kNumbers> numbers = {
      12, 12, 0.1, 0.05, 0, 0, 0, kInfinity, 0, 0, kInfinity, kInfinity, kInfinity, kUndefined, 0};

  /// The signal is the first of these that is set, or else the trend. The table has a row per asset
  /// and a column per decision. The function is given a decision, and answers for the assets that
  /// may be held then.
  std::shared_ptr<const Matrix> table = {};
  std::function<Vector(Index)> expected_returns = {};
  /// If set, it takes the place of the risk model, and is called in the same way.
  std::function<Matrix(Index)> covariance = {};
};

/// What is the same in every trial of a study. Whatever is by asset is for all the market's.
struct OptimizedSettings {
  Limits limits = {};  ///< Its leverage and turnover give way to those of the parameters.
  Vector trade_penalty = {}, impact = {};
  /// Groups whose loadings change: the group's number, and a column per decision.
  std::vector<std::pair<Index, Matrix>> dated_groups = {};
  Matrix benchmark = {};           ///< A column per decision, or empty.
  Matrix loadings = {};            ///< Of the risk model's factors, if they are given.
  bool less_cash = false;          ///< Whether a trend is the growth less that of cash.
  bool penalty_from_held = false;  ///< Whether trades count from the drifted weights.
  bool exponential = false;        ///< Whether the covariance weighs recent returns more.
  bool calibrate_risk = false;     ///< Whether the limits on risk fall when it was underestimated.
  Reuse reuse = {};
};

/// Such a strategy on one market, with the work that its policies share. Any number of threads may
/// share an engine.
class OptimizedEngine {
 public:
  /// The simulator must outlive it.
  OptimizedEngine(const Simulator& simulator, OptimizedSettings settings);

 private:
  friend class OptimizedPolicy;

  const Positions& assets_at(Index decision) const;
  RiskWindow window_of(const OptimizedParameters& parameters, Index decision) const;
  void set_expected_returns(const OptimizedParameters& parameters, Index decision,
                            Vector& mu) const;

  const Market& market_;
  const TradingRules& rules_;
  OptimizedSettings settings_;
  /// For each decision, the assets that may be held or are in the benchmark.
  std::vector<Positions> assets_;
  Vector hurdle_;  ///< For each row, the value of what a trend must beat.
  RiskStore risks_;
};

/// Where a limit on risk or on trading cannot be met, its target comes as near as it can. Where
/// anything else is amiss the last target stays. The engine must outlive it.
class OptimizedPolicy : public Policy {
 public:
  OptimizedPolicy(const OptimizedEngine& engine, OptimizedParameters parameters);

  void decide(Index decision, VectorView previous, VectorView held, VectorSpan target) override;

 private:
  void set_limits(Index decision);
  void limit_trading(Index decision, VectorView from);
  void set_charges(Index decision);
  void solve(Index decision, bool warm);
  void predict_risk(Index decision, VectorView target);

  const OptimizedEngine& engine_;
  OptimizedParameters parameters_;
  // The last decision's problem and answer: the next reuses their memory, and starts from them.
  Index last_ = -1;
  AllocationProblem problem_;
  Allocation allocation_;
  SmoothSolver::Workspace work_;
  FactorSeries series_;
  Vector spread_, impact_;
  RiskCalibration total_risk_, active_risk_;
};

/// Such a strategy at the points of a search space.
class OptimizedFamily final : public PolicyFamily {
 public:
  /// The number that one axis sets: to its code, or else to that entry of `choices`.
  struct Setter {
    std::size_t number;
    std::vector<double> choices = {};
  };

  /// `fixed` gives all that a point does not. The engine must outlive the family.
  OptimizedFamily(const OptimizedEngine& engine, OptimizedParameters fixed,
                  std::vector<Setter> setters)
      : engine_(engine), fixed_(std::move(fixed)), setters_(std::move(setters)) {}

  std::unique_ptr<Policy> at(const Vector& point) const override;

 private:
  const OptimizedEngine& engine_;
  OptimizedParameters fixed_;
  std::vector<Setter> setters_;
};

}  // namespace gpfin
