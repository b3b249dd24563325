#include "gpfin/portfolio/trend.hpp"

#include <cmath>
#include <utility>

#include "gpfin/acquisition/axis.hpp"
#include "gpfin/portfolio/constrained.hpp"
#include "gpfin/portfolio/exact.hpp"

namespace gpfin {

TrendEngine::TrendEngine(std::shared_ptr<const Market> market, TrendSettings settings)
    : market_(std::move(market)),
      settings_(std::move(settings)),
      hurdle_(Vector::Ones(market_->rows())),
      risks_(*market_, settings_.reuse) {
  market_->check();
  settings_.limits.check(market_->assets());
  for (Index decision = 0; decision < market_->decisions(); ++decision) {
    auto& assets = tradable_.emplace_back();
    for (Index asset = 0; asset < market_->assets(); ++asset)
      if (market_->tradable(asset, decision)) assets.push_back(asset);
  }
  for (Index row = 1; settings_.less_cash && row < market_->rows(); ++row)
    hurdle_[row] = hurdle_[row - 1] * (1.0 + market_->cash_returns[row]);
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
  const Index row = market_->row_of(decision);
  const Index back = market_->rows_back(parameters.trend_months, decision);
  require(back >= 0, "a trend window starts before the prices");
  mu.resize(static_cast<Index>(tradable(decision).size()));
  const double hurdle = hurdle_[row] / hurdle_[back];
  double* next = mu.data();
  for (const Index asset : tradable(decision))
    *next++ = market_->prices(asset, row) / market_->prices(asset, back) - hurdle;
}

TrendPolicy::TrendPolicy(const TrendEngine& engine, TrendParameters parameters)
    : engine_(engine),
      parameters_(std::move(parameters)),
      problem_{{},
               {},
               parameters_.ridge,
               parameters_.max_vol,
               parameters_.risk_aversion,
               parameters_.trade_penalty} {
  for (const Index months : {parameters_.trend_months, parameters_.risk_months})
    require(months >= 1 && months < engine.market_->rows_back.rows(),
            "a window is outside the calendar");
  const double shrinkage = parameters_.shrinkage.value_or(0.0);
  require(shrinkage >= 0.0 && shrinkage <= 1.0, "shrinkage must lie between 0 and 1");
}

void TrendPolicy::solve(Index decision, bool warm) {
  const RiskWindow window{engine_.tradable(decision), decision, parameters_.risk_months,
                          engine_.settings_.exponential, parameters_.shrinkage};
  const bool ridged = parameters_.ridge > 0.0, smooth = problem_.is_smooth();
  if (!warm) allocation_.multiplier = 0.0;
  std::shared_ptr<const CovarianceRoot> root;
  if (parameters_.covariance) {
    RiskEstimate given{parameters_.covariance(decision)};
    check_covariance(given.dense);
    require(given.dense.rows() == problem_.mu.size() && parameters_.shrinkage,
            "a given covariance needs a row for each asset, and a given shrinkage");
    given.shrink(*parameters_.shrinkage);
    if (smooth && ridged) {
      allocation_.multiplier = 0.0;
      return tridiagonal_solver(given.dense)->solve(problem_, work_, allocation_);
    }
    root = std::make_shared<const CovarianceRoot>(std::move(given.dense));
  } else {
    if (smooth && ridged) return engine_.risks_.solve(window, problem_, work_, allocation_);
    root = engine_.risks_.root(window, ridged);
  }
  allocation_ = smooth ? solve_without_ridge(problem_, *root)
                       : solve_admm(problem_, *root, {}, warm ? &allocation_ : nullptr);
  if (allocation_.status == AllocationStatus::not_converged && !root->is_dense())
    allocation_ = solve_admm(problem_, *engine_.risks_.root(window, false));
}

void TrendPolicy::decide(Index decision, VectorView previous, VectorView held, VectorSpan target) {
  require(decision >= 0 && decision < engine_.market_->decisions() &&
              target.size() == engine_.market_->assets(),
          "the engine's market has no such decision, or other assets");
  const std::vector<Index>& assets = engine_.tradable(decision);
  const auto n = static_cast<Index>(assets.size());
  const bool same_assets = last_ >= 0 && assets == engine_.tradable(last_);
  last_ = decision;
  const Market& market = *engine_.market_;
  const bool calibrated = engine_.settings_.calibrate_risk;
  if (calibrated)
    problem_.max_vol = parameters_.max_vol / calibration_.ratio(market, market.row_of(decision));
  if (n == 0) return;
  const Index* asset = assets.data();
  if (!same_assets) {
    problem_.limits = engine_.settings_.limits.among(assets);
    problem_.limits.max_leverage = parameters_.max_leverage;
    problem_.previous.resize(n);
  }
  const VectorView& from = engine_.settings_.penalty_from_held ? held : previous;
  for (Index i = 0; i < n; ++i) problem_.previous[i] = from[asset[i]];
  engine_.set_expected_returns(parameters_, decision, problem_.mu);
  if (same_assets && problem_.max_vol > 0.0)
    require(problem_.mu.size() == n && problem_.mu.allFinite() && problem_.previous.allFinite(),
            "mu and previous must be finite, with an entry for each asset");
  else
    problem_.check(n);
  solve(decision, same_assets && allocation_.status == AllocationStatus::optimal);

  const bool solved = allocation_.status == AllocationStatus::optimal;
  if (!solved) unsolved.push_back({decision, allocation_, problem_.max_vol});
  const bool usable = solved || allocation_.status == AllocationStatus::ceiling_too_low;
  for (Index i = 0; i < n; ++i)
    target[asset[i]] = usable ? allocation_.weights[i] : previous[asset[i]];
  if (!calibrated || !usable) return;
  const double periods = market.periods_per_year(parameters_.risk_months, decision);
  calibration_.predict(market.row_of(decision), target,
                       allocation_.volatility * allocation_.volatility / periods);
}

std::unique_ptr<Policy> TrendFamily::at(const Vector& point) const {
  require(point.size() == static_cast<Index>(setters_.size()),
          "a point needs a code for each axis");
  TrendParameters own = fixed_;
  const double* code = point.data();
  for (const auto& [field, choices] : setters_) {
    double value = *code++;
    if (value == kAbsent) continue;
    if (!choices.empty()) {
      require(value >= 0.0 && value < static_cast<double>(choices.size()), "no such choice");
      value = choices[static_cast<std::size_t>(value)];
    }
    const auto months = [&] { return std::abs(value) < 1e9 ? static_cast<Index>(value) : 0; };
    switch (field) {
      case Field::trend_months:
        own.trend_months = months();
        break;
      case Field::risk_months:
        own.risk_months = months();
        break;
      case Field::shrinkage:
        own.shrinkage = std::isnan(value) ? std::nullopt : std::optional(value);
        break;
      case Field::ridge:
        own.ridge = value;
        break;
      case Field::max_vol:
        own.max_vol = value;
        break;
      case Field::risk_aversion:
        own.risk_aversion = value;
        break;
      case Field::trade_penalty:
        own.trade_penalty = value;
        break;
      case Field::max_leverage:
        own.max_leverage = value;
        break;
    }
  }
  return std::make_unique<TrendPolicy>(engine_, std::move(own));
}

}  // namespace gpfin
