#pragma once

#include <cstdint>
#include <memory>

#include "gpfin/gp/neighbor_model.hpp"

namespace gpfin {

/// Vecchia's likelihood: the sum of each row's log density, given its neighbours among the rows
/// before it. With a trend, it is taken at the best coefficients. `theta` is as for
/// `FactoredModel`.
class NeighborEvidence final : public Evidence {
 public:
  /// From the place `whole` on, ever fewer rows count, and each for as many more. That estimates
  /// the whole sum from about 2 sqrt(`whole` n) terms.
  NeighborEvidence(std::shared_ptr<const NeighborModel> model, Index neighbors, Index whole);

  Index size() const override { return covariance_.parameters.size() + 1; }
  double evaluate(const Vector& theta, Vector& gradient) override;

  /// The sum of the terms' squared gradients at the last `theta` evaluated. Near the best one, it
  /// estimates minus the Hessian.
  const Matrix& information() const { return information_; }

  /// Both parts are empty if there is no trend.
  TrendFit fit_trend(const Vector& theta);

 private:
  struct Term;

  /// Calls `add` with each term, factored and whitened, and returns the sum of what it added.
  Vector summed(Index size, const std::function<void(Term&, VectorSpan)>& add) const;

  std::shared_ptr<const NeighborModel> model_;
  Covariance covariance_;
  double noise_variance_ = 0.0;
  Matrix information_;
  Index neighbors_;
  std::vector<Index> places_;
  std::vector<double> weights_;
  /// Each term's neighbours. They are kept only for a sample, which is evaluated many times.
  std::vector<std::int32_t> found_;
};

}  // namespace gpfin
