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

}  // namespace

void Limits::check(Index assets) const {
  require((lower.size() == 0 || lower.size() == assets) && are_intervals(lower, upper),
          "each asset needs a lower bound that is at most its upper bound");
  require(max_leverage >= 0.0, "max_leverage must be at least 0");
  require((groups.cols() == 0 || groups.rows() == assets) && groups.allFinite() &&
              group_lower.size() == groups.cols() && are_intervals(group_lower, group_upper),
          "each group needs an entry for each asset, and a lower limit that is at most its upper");
}

Limits Limits::among(const std::vector<Index>& assets) const {
  Limits part{{}, {}, max_leverage, {}, group_lower, group_upper};
  if (lower.size() > 0) {
    part.lower = entries_of(lower, assets);
    part.upper = entries_of(upper, assets);
  }
  if (groups.cols() > 0) part.groups = rows_of(groups, assets);
  return part;
}

void AllocationProblem::check(Index assets) const {
  require(mu.size() == assets && previous.size() == assets,
          "mu, previous and the covariance differ in their number of assets");
  require(mu.allFinite() && previous.allFinite(), "mu and previous must be finite");
  for (const double weight : {ridge, risk_aversion, trade_penalty})
    require(std::isfinite(weight) && weight >= 0.0,
            "ridge, risk_aversion and trade_penalty must be finite and at least 0");
  require(max_vol > 0.0, "max_vol must be above 0");
  limits.check(assets);
}

void check_covariance(const Matrix& covariance) {
  const Index n = covariance.rows();
  require(n > 0 && covariance.cols() == n,
          "the covariance must be square, with at least one asset");
  require((0.0 * covariance).sum() == 0.0, "the covariance must be finite");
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
