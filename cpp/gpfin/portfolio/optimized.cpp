#include "gpfin/portfolio/optimized.hpp"

#include <cmath>
#include <utility>

#include "gpfin/acquisition/axis.hpp"
#include "gpfin/portfolio/constrained.hpp"
#include "gpfin/portfolio/exact.hpp"
#include "gpfin/portfolio/nearest_reachable.hpp"

namespace gpfin {
namespace {

using Tuned = OptimizedParameters;

Index whole_number(double value) { return std::abs(value) < 1e9 ? static_cast<Index>(value) : -1; }

/// A charge on these assets, from one for all and one for each. It is empty if it is zero.
Vector charge_on(const Positions& assets, double on_all, const Vector& on_each) {
  if (on_each.size() > 0) return entries_of(on_each, assets).array() + on_all;
  return Vector::Constant(on_all != 0.0 ? static_cast<Index>(assets.size()) : 0, on_all);
}

void add_charge(Vector& charge, const Positions& assets, double scale, const Vector& on_each) {
  if (on_each.isZero(0.0)) return;
  if (charge.size() == 0) charge.setZero(static_cast<Index>(assets.size()));
  charge += scale * entries_of(on_each, assets);
}

}  // namespace

OptimizedEngine::OptimizedEngine(const Simulator& simulator, OptimizedSettings settings)
    : market_(simulator.market()),
      rules_(simulator.rules()),
      settings_(std::move(settings)),
      hurdle_(Vector::Ones(market_.rows())),
      risks_(market_, settings_.reuse, std::move(settings_.loadings)) {
  const Index n = market_.assets();
  settings_.limits.check(n);
  const auto is_by_decision = [&](const Matrix& table) {
    return table.rows() == n && table.cols() == market_.decisions() && table.allFinite();
  };
  const bool tracks = settings_.benchmark.size() > 0;
  require(!tracks || is_by_decision(settings_.benchmark),
          "a benchmark needs a finite weight for each asset and decision");
  for (const auto& [group, loadings] : settings_.dated_groups)
    require(group >= 0 && group < settings_.limits.groups.cols() && is_by_decision(loadings),
            "an exposure needs a finite loading for each asset and decision");
  for (const Vector* charge : {&settings_.trade_penalty, &settings_.impact})
    require(charge->size() == 0 || charge->size() == n, "a penalty needs an entry for each asset");
  for (Index decision = 0; decision < market_.decisions(); ++decision) {
    Positions& assets = assets_.emplace_back();
    if (!market_.tradable.col(decision).any()) continue;
    for (Index asset = 0; asset < n; ++asset)
      if (market_.tradable(asset, decision) ||
          (tracks && settings_.benchmark(asset, decision) != 0))
        assets.push_back(asset);
  }
  for (Index row = 1; settings_.less_cash && row < market_.rows(); ++row)
    hurdle_[row] = hurdle_[row - 1] * (1.0 + market_.cash_returns[row]);
}

const Positions& OptimizedEngine::assets_at(Index decision) const {
  require(decision >= 0 && decision < market_.decisions(), "the market has no such decision");
  return assets_[static_cast<std::size_t>(decision)];
}

RiskWindow OptimizedEngine::window_of(const Tuned& parameters, Index decision) const {
  const double shrinkage = parameters.numbers[Tuned::kShrinkage];
  const RiskWindow window{assets_at(decision),
                          decision,
                          whole_number(parameters.numbers[Tuned::kRiskMonths]),
                          settings_.exponential,
                          std::isnan(shrinkage) ? std::nullopt : std::optional(shrinkage),
                          0,
                          whole_number(parameters.numbers[Tuned::kRiskFactors])};
  require(window.months >= 1 && window.months < market_.rows_back.rows(),
          "a window is outside the calendar");
  require(!(shrinkage < 0.0 || shrinkage > 1.0) && window.factors >= 0,
          "shrinkage must lie between 0 and 1, and the factors cannot be fewer than none");
  return window;
}

void OptimizedEngine::set_expected_returns(const Tuned& parameters, Index decision,
                                           Vector& mu) const {
  const Positions& assets = assets_at(decision);
  mu.resize(static_cast<Index>(assets.size()));
  const auto fill = [&](auto expected) {
    double* next = mu.data();
    for (const Index asset : assets)
      *next++ = market_.tradable(asset, decision) ? expected(asset) : 0.0;
  };
  if (parameters.table)
    return fill([&](Index asset) { return (*parameters.table)(asset, decision); });
  if (parameters.expected_returns) {
    const Vector means = parameters.expected_returns(decision);
    require(means.size() == market_.tradable.col(decision).count(),
            "expected returns need an entry for each asset that may be held");
    return fill([next = means.data()](Index) mutable { return *next++; });
  }
  const Index months = whole_number(parameters.numbers[Tuned::kTrendMonths]);
  require(months >= 1 && months < market_.rows_back.rows(), "a window is outside the calendar");
  const Index row = market_.row_of(decision), back = market_.rows_back(months, decision);
  require(back >= 0, "a trend window starts before the prices");
  const double hurdle = hurdle_[row] / hurdle_[back];
  fill([&](Index asset) {
    return market_.prices(asset, row) / market_.prices(asset, back) - hurdle;
  });
}

OptimizedPolicy::OptimizedPolicy(const OptimizedEngine& engine, Tuned parameters)
    : engine_(engine), parameters_(std::move(parameters)) {
  const Market& market = engine.market_;
  const Matrix* table = parameters_.table.get();
  require(!table || (table->rows() == market.assets() && table->cols() == market.decisions()),
          "a table of expected returns needs a row per asset and a column per decision");
  require(
      std::isnan(parameters_.numbers[Tuned::kBudget]) || engine.settings_.limits.groups.cols() > 0,
      "a budget needs its group");
  problem_.ridge = parameters_.numbers[Tuned::kRidge];
  problem_.risk_aversion = parameters_.numbers[Tuned::kRiskAversion];
}

void OptimizedPolicy::set_limits(Index decision) {
  const OptimizedSettings& settings = engine_.settings_;
  const Positions& assets = engine_.assets_at(decision);
  Limits& limits = problem_.limits = settings.limits.among(assets);
  limits.max_leverage = parameters_.numbers[Tuned::kMaxLeverage];
  if (const double budget = parameters_.numbers[Tuned::kBudget]; !std::isnan(budget))
    limits.group_lower.tail(1)[0] = limits.group_upper.tail(1)[0] = budget;
  for (const auto& [group, loadings] : settings.dated_groups)
    limits.groups.col(group) = entries_of(loadings.col(decision), assets);
  if (settings.benchmark.size() == 0) return;
  problem_.benchmark = entries_of(settings.benchmark.col(decision), assets);
  const Index n = problem_.benchmark.size();
  for (Index i = 0; i < n; ++i) {
    if (engine_.market_.tradable(assets[static_cast<std::size_t>(i)], decision)) continue;
    if (limits.lower.size() == 0) {
      limits.lower.setConstant(n, -kInfinity);
      limits.upper.setConstant(n, kInfinity);
    }
    limits.lower[i] = limits.upper[i] = 0.0;
  }
}

/// Sets the weights that trades count from, and how far they may go.
void OptimizedPolicy::limit_trading(Index decision, VectorView from) {
  const Positions& assets = engine_.assets_at(decision);
  const auto tradable = engine_.market_.tradable.col(decision);
  problem_.previous.resize(static_cast<Index>(assets.size()));
  double* next = problem_.previous.data();
  for (const Index asset : assets) *next++ = tradable[asset] ? from[asset] : 0.0;

  Limits& limits = problem_.limits;
  const Vector& on_each = engine_.settings_.limits.max_trade;
  const double on_all = parameters_.numbers[Tuned::kMaxTrade];
  limits.max_turnover = parameters_.numbers[Tuned::kMaxTurnover];
  if (limits.max_turnover == kInfinity && on_all == kInfinity && on_each.size() == 0) return;
  if (from.isZero(0.0)) {  // A first book is built freely.
    limits.max_turnover = kInfinity;
    limits.max_trade.resize(0);
    return;
  }
  // What may no longer be held is sold whatever the limits, and the rest have what that leaves.
  const double sold = tradable.select(0.0, from.cwiseAbs()).sum();
  limits.max_turnover = std::max(limits.max_turnover - sold, 0.0);
  if (on_each.size() > 0)
    limits.max_trade = entries_of(on_each, assets);
  else if (on_all < kInfinity)
    limits.max_trade.setConstant(problem_.previous.size(), on_all);
}

void OptimizedPolicy::set_charges(Index decision) {
  const OptimizedSettings& settings = engine_.settings_;
  const Positions& assets = engine_.assets_at(decision);
  const auto& numbers = parameters_.numbers;
  problem_.trade_penalty = charge_on(assets, numbers[Tuned::kTradePenalty], settings.trade_penalty);
  problem_.impact = charge_on(assets, numbers[Tuned::kImpact], settings.impact);
  if (numbers[Tuned::kHoldingMonths] == 0.0) return;
  // Expected returns are yearly, and so are the costs of holding.
  const TradingRules& rules = engine_.rules_;
  const double trades_a_year = 12.0 / numbers[Tuned::kHoldingMonths];
  rules.costs.expected(engine_.market_.row_of(decision), rules.lag, spread_, impact_);
  add_charge(problem_.trade_penalty, assets, trades_a_year, spread_);
  add_charge(problem_.impact, assets, trades_a_year, impact_);
  // A fee on short positions is half of it on |x|, less half of it on x.
  problem_.holding_cost = charge_on(assets, 0.5 * rules.short_fee, {});
  add_charge(problem_.holding_cost, assets, 1.0, rules.costs.holding());
  problem_.mu.array() += 0.5 * rules.short_fee;
}

void OptimizedPolicy::solve(Index decision, bool warm) {
  const RiskWindow window = engine_.window_of(parameters_, decision);
  const RiskStore& risks = engine_.risks_;
  const bool ridged = problem_.ridge > 0.0, smooth = problem_.is_smooth();
  if (!warm) allocation_.multiplier = 0.0;
  std::shared_ptr<const CovarianceRoot> root;
  if (parameters_.covariance) {
    RiskEstimate estimate{parameters_.covariance(decision)};
    check_covariance(estimate.dense);
    require(estimate.dense.rows() == problem_.mu.size() && window.shrinkage,
            "a given covariance needs a row for each asset, and a given shrinkage");
    estimate.shrink(*window.shrinkage);
    if (smooth && ridged) {
      allocation_.multiplier = 0.0;
      return tridiagonal_solver(estimate.dense)->solve(problem_, work_, allocation_);
    }
    root = std::make_shared<const CovarianceRoot>(std::move(estimate.dense));
  } else {
    if (smooth && ridged && !risks.has_factors(window))
      return risks.solve(window, problem_, work_, allocation_);
    // With neither a ridge nor shrinkage, many weights may be optimal. The dense form picks one.
    root = risks.root(window, ridged || window.shrinkage != 0.0);
    if (smooth && risks.has_factors(window) && series_.solve(problem_, *root, allocation_)) return;
  }
  allocation_ = smooth && root->is_dense()
                    ? solve_without_ridge(problem_, *root)
                    : solve_allocation(problem_, *root, {}, warm ? &allocation_ : nullptr);
  if (allocation_.status == AllocationStatus::not_converged && !root->is_dense() &&
      !risks.has_factors(window))
    allocation_ = solve_admm(problem_, *risks.root(window, false));
  const Limits& limits = problem_.limits;
  if (allocation_.status == AllocationStatus::limits_conflict &&
      (limits.max_turnover < kInfinity || limits.max_trade.size() > 0))
    allocation_ = nearest_reachable(problem_, *root);
}

void OptimizedPolicy::predict_risk(Index decision, VectorView target) {
  const Market& market = engine_.market_;
  const Index row = market.row_of(decision);
  const double periods =
      market.periods_per_year(engine_.window_of(parameters_, decision).months, decision);
  const auto by_row = [&](double deviation) { return deviation * deviation / periods; };
  if (problem_.max_vol < kInfinity)
    total_risk_.predict(row, target, by_row(allocation_.volatility));
  if (problem_.max_tracking_error == kInfinity) return;
  // An asset with no price yet has no return to its first.
  const Vector active = target - engine_.settings_.benchmark.col(decision);
  active_risk_.predict(row, Vector(market.ended.col(decision).select(0.0, active)),
                       by_row(allocation_.tracking_error));
}

void OptimizedPolicy::decide(Index decision, VectorView previous, VectorView held,
                             VectorSpan target) {
  const Market& market = engine_.market_;
  const OptimizedSettings& settings = engine_.settings_;
  require(target.size() == market.assets(), "the engine's market has other assets");
  const Positions& assets = engine_.assets_at(decision);
  const auto n = static_cast<Index>(assets.size());
  const bool same_assets = last_ >= 0 && assets == engine_.assets_at(last_);
  const bool last_solved = allocation_.weights.size() > 0;
  last_ = decision;
  problem_.max_vol = parameters_.numbers[Tuned::kMaxVol];
  problem_.max_tracking_error = parameters_.numbers[Tuned::kMaxTrackingError];
  if (settings.calibrate_risk) {
    problem_.max_vol /= total_risk_.ratio(market, market.row_of(decision));
    problem_.max_tracking_error /= active_risk_.ratio(market, market.row_of(decision));
  }
  if (n == 0) return;
  if (!same_assets || !settings.dated_groups.empty() || settings.benchmark.size() > 0)
    set_limits(decision);
  limit_trading(decision, settings.penalty_from_held ? held : previous);
  engine_.set_expected_returns(parameters_, decision, problem_.mu);
  set_charges(decision);
  if (same_assets && problem_.max_vol > 0.0)
    require(problem_.mu.allFinite() && problem_.previous.allFinite(),
            "mu and previous must be finite");
  else
    problem_.check(n);
  // With factors, the last prices are a good start even for other assets.
  const bool keeps_prices = last_solved && !same_assets &&
                            engine_.risks_.has_factors(engine_.window_of(parameters_, decision));
  if (keeps_prices) allocation_.weights = problem_.previous;
  solve(decision, keeps_prices || (last_solved && same_assets));

  const Index* asset = assets.data();
  const bool usable = allocation_.has_weights();
  for (Index i = 0; i < n; ++i)
    if (market.tradable(asset[i], decision))
      target[asset[i]] = usable ? allocation_.weights[i] : previous[asset[i]];
  if (settings.calibrate_risk && usable) predict_risk(decision, target);
  if (allocation_.status == AllocationStatus::optimal) return;
  allocation_.weights = allocation_.forces = Vector();
  if (allocation_.culprit >= 0 && allocation_.status != AllocationStatus::group_out_of_reach)
    allocation_.culprit = asset[allocation_.culprit];
  unsolved.push_back({decision, allocation_, problem_.max_vol, problem_.max_tracking_error});
  allocation_.culprit = -1;
}

std::unique_ptr<Policy> OptimizedFamily::at(const Vector& point) const {
  require(point.size() == static_cast<Index>(setters_.size()),
          "a point needs a code for each axis");
  Tuned parameters = fixed_;
  const double* code = point.data();
  for (const auto& [number, choices] : setters_) {
    double value = *code++;
    if (value == kAbsent) continue;
    if (!choices.empty()) {
      require(value >= 0.0 && value < static_cast<double>(choices.size()), "no such choice");
      value = choices[static_cast<std::size_t>(value)];
    }
    require(number < parameters.numbers.size(), "no such parameter");
    parameters.numbers[number] = value;
  }
  return std::make_unique<OptimizedPolicy>(engine_, std::move(parameters));
}

}  // namespace gpfin
