#include "gpfin/portfolio/allocation.hpp"

#include <cmath>

#include "gpfin/numerics/selection.hpp"

namespace gpfin {

namespace {

bool are_intervals(const Vector& lower, const Vector& upper) {
  return lower.size() == upper.size() &&
         (lower.array() <= upper.array() && lower.array() < kInfinity && upper.array() > -kInfinity)
             .all();
}

/// Quicker than Eigen's own test, which branches on each entry.
bool is_finite(MatrixView values) { return (0.0 * values).sum() == 0.0; }

Vector entries_if_any(const Vector& values, const Positions& assets) {
  return values.size() > 0 ? entries_of(values, assets) : Vector();
}

}  // namespace

void Limits::check(Index assets) const {
  require((lower.size() == 0 || lower.size() == assets) && are_intervals(lower, upper),
          "each asset needs a lower bound that is at most its upper bound");
  require(max_leverage >= 0.0 && max_turnover >= 0.0,
          "max_leverage and max_turnover must be at least 0");
  require((groups.cols() == 0 || groups.rows() == assets) && is_finite(groups) &&
              group_lower.size() == groups.cols() && are_intervals(group_lower, group_upper),
          "each group needs an entry for each asset, and a lower limit that is at most its upper");
  require((max_trade.size() == 0 || max_trade.size() == assets) && (max_trade.array() >= 0.0).all(),
          "each asset needs a max_trade of at least 0");
}

Limits Limits::among(const Positions& assets) const {
  return {entries_if_any(lower, assets),
          entries_if_any(upper, assets),
          max_leverage,
          groups.cols() > 0 ? rows_of(groups, assets) : Matrix(),
          group_lower,
          group_upper,
          max_turnover,
          entries_if_any(max_trade, assets)};
}

void AllocationProblem::check(Index assets) const {
  require(mu.size() == assets && previous.size() == assets,
          "mu, previous and the covariance differ in their number of assets");
  require(is_finite(mu) && is_finite(previous), "mu and previous must be finite");
  for (const double weight : {ridge, risk_aversion})
    require(std::isfinite(weight) && weight >= 0.0,
            "ridge and risk_aversion must be finite and at least 0");
  for (const Vector* charge : {&trade_penalty, &impact, &holding_cost})
    require(charge->size() == 0 ||
                (charge->size() == assets && is_finite(*charge) && charge->minCoeff() >= 0.0),
            "a penalty must be finite and at least 0 for each asset");
  require(max_vol > 0.0 && max_tracking_error > 0.0,
          "max_vol and max_tracking_error must be above 0");
  require(benchmark.size() == 0 ? max_tracking_error == kInfinity
                                : benchmark.size() == assets && is_finite(benchmark),
          "a benchmark needs a finite weight for each asset");
  limits.check(assets);
}

AllocationProblem AllocationProblem::among(const Positions& assets) const {
  return {entries_of(mu, assets),
          entries_of(previous, assets),
          ridge,
          max_vol,
          risk_aversion,
          limits.among(assets),
          entries_if_any(trade_penalty, assets),
          entries_if_any(impact, assets),
          entries_if_any(holding_cost, assets),
          entries_if_any(benchmark, assets),
          max_tracking_error};
}

void check_covariance(const Matrix& covariance) {
  const Index n = covariance.rows();
  require(n > 0 && covariance.cols() == n,
          "the covariance must be square, with at least one asset");
  require(is_finite(covariance), "the covariance must be finite");
  const double tolerance = kSemidefiniteTolerance * covariance.diagonal().cwiseAbs().maxCoeff();
  constexpr Index kBand = 8;  // Columns at a time, so that the reads along rows fill cache lines.
  bool symmetric = true;
  for (Index first = 0; first < n; first += kBand)
    for (Index i = first + 1; i < n; ++i)
      for (Index j = first; j < std::min(first + kBand, i); ++j)
        symmetric &= std::abs(covariance(i, j) - covariance(j, i)) <= tolerance;
  require(symmetric, "the covariance is not symmetric");
}

}  // namespace gpfin
