#pragma once

#include "gpfin/portfolio/allocation.hpp"

namespace gpfin {

/// The proximal step of all that acts on single weights: it minimises
///   sum penalty_i (w_i - v_i)^2 / 2 + trade_penalty sum|w - previous|
/// within the bounds and the leverage limit, which must have a point in common.
class WeightStep {
 public:
  explicit WeightStep(const AllocationProblem& problem);

  /// `give` is 1 / penalty. The answer lies within the bounds exactly.
  void apply(VectorView v, VectorView give, VectorSpan w);

  /// From the last step: +1 or -1 for a weight that moves with v, by its side, and 0 for one that
  /// rests on a bound or a kink.
  const Vector& free_sides() const { return free_sides_; }
  bool leverage_binds() const { return price_ > 0.0; }

 private:
  struct Leverage {
    double value, fall;  ///< sum|w|, and minus its derivative in the price.
  };
  Leverage at_price(double price, VectorView v, VectorView give, VectorSpan w);

  const AllocationProblem& problem_;
  Vector lower_, upper_, free_sides_;
  double price_ = 0.0;  ///< The multiplier of the leverage limit. The next search starts from it.
};

}  // namespace gpfin
