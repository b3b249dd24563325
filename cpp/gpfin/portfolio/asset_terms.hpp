#pragma once

#include "gpfin/portfolio/allocation.hpp"

namespace gpfin {

/// All that acts on single weights. Given prices for leverage and turnover, each asset minimises
///   (x - v)^2 / (2 give) + (trade_penalty + turnover) |x - previous|
///   + impact |x - previous|^1.5 + (holding_cost + leverage) |x|
/// within its bounds, and that has a closed form. A `max_trade` must be part of the bounds.
class AssetTerms {
 public:
  struct Prices {
    double leverage = 0.0, turnover = 0.0;
  };

  /// The problem must outlive it.
  explicit AssetTerms(const AllocationProblem& problem);

  /// Sets the weights, which lie within the bounds exactly, and their slopes in v. A slope is zero
  /// where a weight rests on a bound or a kink. No output may overlap an input.
  void respond(const double* v, const double* give, Prices prices, double* weights,
               double* slopes) const;

  /// What raising each weight alone would gain, per unit, were it not for its bounds; negative
  /// where lowering it would gain. `forces` are those of an `Allocation`.
  Vector unmet_forces(const Vector& weights, const Vector& forces, Prices prices) const;

 private:
  const double* entries(const Vector& values) const;

  const AllocationProblem& problem_;
  Vector zeros_, no_lower_, no_upper_;
  Vector previous_roots_;  ///< sqrt|previous|, if there is impact.
};

/// -1, 0 or 1
inline double sign_of(double value) { return value > 0.0 ? 1.0 : value < 0.0 ? -1.0 : 0.0; }

}  // namespace gpfin
