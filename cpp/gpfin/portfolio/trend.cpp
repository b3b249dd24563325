#include "gpfin/portfolio/trend.hpp"

#include <utility>

#include "gpfin/portfolio/constrained.hpp"

namespace gpfin {

TrendEngine::TrendEngine(std::shared_ptr<const Market> market, TrendSettings settings)
    : market_(std::move(market)),
      settings_(std::move(settings)),
      hurdle_(Vector::Ones(market_->rows())),
      sampled_(settings_.covariances),
      reduced_(settings_.covariances),
      roots_(settings_.covariances) {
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

template <class Factored>
std::shared_ptr<const Factored> TrendEngine::risk(const TrendParameters& parameters, Index decision,
                                                  Memo<Key, Factored>& memo) const {
  const Index months = parameters.risk_months;
  const auto sample = [&](std::optional<double> shrinkage) {
    const auto estimate = settings_.exponential ? exponential_covariance : sample_covariance;
    return estimate(*market_, tradable(decision), decision, months, shrinkage);
  };
  if (parameters.covariance) {
    const Matrix given = parameters.covariance(decision);
    check_covariance(given);
    require(given.rows() == static_cast<Index>(tradable(decision).size()) && parameters.shrinkage,
            "a given covariance needs a row for each asset, and a given shrinkage");
    return std::make_shared<const Factored>(shrunk(given, *parameters.shrinkage));
  }
  if (settings_.shrinkage_varies && parameters.shrinkage) {
    const auto plain = sampled_.get({decision, months, 0.0}, [&] { return sample(0.0); });
    return std::make_shared<const Factored>(shrunk(*plain, *parameters.shrinkage));
  }
  return memo.get({decision, months, parameters.shrinkage},
                  [&] { return Factored(sample(parameters.shrinkage)); });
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
  problem_.check(n);

  const auto root = [&] { return engine_.risk(parameters_, decision, engine_.roots_); };
  if (!problem_.is_smooth()) {
    const bool warm = same_assets && allocation_.status == AllocationStatus::optimal;
    allocation_ = solve_admm(problem_, *root(), {}, warm ? &allocation_ : nullptr);
  } else if (parameters_.ridge > 0.0) {
    engine_.risk(parameters_, decision, engine_.reduced_)->solve(problem_, work_, allocation_);
  } else {
    allocation_ = solve_without_ridge(problem_, *root());
  }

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

}  // namespace gpfin
