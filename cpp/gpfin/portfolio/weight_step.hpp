#pragma once

#include "gpfin/portfolio/asset_terms.hpp"

namespace gpfin {

/// The proximal step of the `AssetTerms`, at the prices that keep leverage and turnover within
/// their limits. Those two and the bounds must have a point in common.
class WeightStep {
 public:
  /// The problem must outlive it.
  explicit WeightStep(const AllocationProblem& problem);

  /// `give` is 1 / penalty. The answer lies within the bounds exactly.
  void apply(VectorView v, VectorView give, VectorSpan w);

  /// From the last step, whose Jacobian is diag(slopes) - diag(give) U U'.
  const Vector& slopes() const { return slopes_; }
  /// Writes U, which has a column for each limit that binds, and returns their number.
  Index write_coupling(VectorView give, VectorView w, MatrixSpan out) const;
  AssetTerms::Prices prices() const { return prices_; }

 private:
  /// Minus the derivatives of leverage and turnover in their prices.
  struct Falls {
    double leverage = 0.0, turnover = 0.0, mixed = 0.0;
    /// That of turnover, while the price of leverage moves to hold leverage still.
    double turnover_alone() const;
  };
  Falls falls_at(VectorView give, VectorView w) const;

  const AllocationProblem& problem_;
  AssetTerms terms_;
  Vector slopes_;
  AssetTerms::Prices prices_;  ///< The next search starts from them.
};

}  // namespace gpfin
