#pragma once

#include "gpfin/numerics/cholesky.hpp"
#include "gpfin/numerics/selection.hpp"

namespace gpfin {

/// Quantities that must lie between limits, each with a price. A price is positive only at the
/// upper limit, and negative only at the lower.
struct PricedLimits {
  Vector values, lower, upper, prices;

  /// Where the signs of the price and of the value say that it should be.
  double target(Index j) const;
  PricedLimits among(const Positions& places) const;
};

/// Newton's step for such prices: the change after which they meet those conditions, if the values
/// fall by `response` times the change. That matrix should be positive definite.
class PriceStep {
 public:
  const Vector& solve(const PricedLimits& limits, const Matrix& response);

 private:
  bool solve_on_sides(const PricedLimits& limits, const Matrix& response);

  Cholesky cholesky_;
  Vector sides_;  ///< The sign of each new price; zero for one that is held at zero.
  Vector change_, wanted_, right_, scales_;
  Positions moving_;
};

}  // namespace gpfin
