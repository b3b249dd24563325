#pragma once

#include "gpfin/portfolio/calibration.hpp"
#include "gpfin/portfolio/policy.hpp"
#include "gpfin/portfolio/risk_store.hpp"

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

/// What is the same in every trial of a study.
struct TrendSettings {
  Limits limits = {};      ///< On all assets. Its leverage gives way to that of the parameters.
  bool less_cash = false;  ///< Whether a trend is the growth less that of cash.
  bool penalty_from_held = false;  ///< Whether penalties count from the drifted weights.
  bool exponential = false;        ///< Whether the covariance weighs recent returns more.
  bool calibrate_risk = false;     ///< Whether the ceiling falls when risk was underestimated.
  Reuse reuse = {};
};

/// The trend strategy on one market, with the work that its policies share. Any number of threads
/// may share an engine.
class TrendEngine {
 public:
  TrendEngine(std::shared_ptr<const Market> market, TrendSettings settings);

 private:
  friend class TrendPolicy;

  const std::vector<Index>& tradable(Index decision) const;
  void set_expected_returns(const TrendParameters& parameters, Index decision, Vector& mu) const;

  std::shared_ptr<const Market> market_;
  TrendSettings settings_;
  std::vector<std::vector<Index>> tradable_;
  Vector hurdle_;  ///< For each row, the value of what a trend must beat.
  RiskStore risks_;
};

/// Where the ceiling is too low its target has the least volatility, and where anything else is
/// amiss the last target stays. The engine must outlive it.
class TrendPolicy : public Policy {
 public:
  TrendPolicy(const TrendEngine& engine, TrendParameters parameters);

  void decide(Index decision, VectorView previous, VectorView held, VectorSpan target) override;

 private:
  void solve(Index decision, bool warm);

  const TrendEngine& engine_;
  TrendParameters parameters_;
  // The last decision's problem and answer: the next reuses their memory, and starts from them.
  Index last_ = -1;
  AllocationProblem problem_;
  Allocation allocation_;
  SmoothSolver::Workspace work_;
  RiskCalibration calibration_;
};

/// The trend strategy at the points of a search space.
class TrendFamily final : public PolicyFamily {
 public:
  enum class Field {
    trend_months,
    risk_months,
    ridge,
    max_vol,
    shrinkage,
    risk_aversion,
    trade_penalty,
    max_leverage
  };
  /// What one axis sets: its code, or else that entry of `choices`. A shrinkage of NaN is Ledoit
  /// and Wolf's.
  struct Setter {
    Field field;
    std::vector<double> choices = {};
  };

  /// `fixed` gives all that a point does not. The engine must outlive the family.
  TrendFamily(const TrendEngine& engine, TrendParameters fixed, std::vector<Setter> setters)
      : engine_(engine), fixed_(std::move(fixed)), setters_(std::move(setters)) {}

  std::unique_ptr<Policy> at(const Vector& point) const override;

 private:
  const TrendEngine& engine_;
  TrendParameters fixed_;
  std::vector<Setter> setters_;
};

}  // namespace gpfin
