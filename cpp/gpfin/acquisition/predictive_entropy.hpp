#pragma once

#include "gpfin/acquisition/support.hpp"

namespace gpfin {

/// The log of the entropy that a noisy observation loses when the minimiser is known, in nats.
///
/// For each likely minimiser, expectation propagation makes a Gaussian of the posterior given that
/// no other location is lower; one more step adds that the point itself is not.
class PredictiveEntropySearch final : public Acquisition {
 public:
  /// The minimiser is one of the support's `locations` likeliest points, as `draws` draws show.
  PredictiveEntropySearch(const Support& support, Index locations, Index draws, std::uint64_t seed);

  void score(MatrixView points, Vector& scores) override;
  Matrix hints() const override { return locations_.points(); }

 private:
  /// The posterior given one minimiser. For c, a value's covariances with the locations, its mean
  /// rises by c' mean_weights, its variance falls by c' variance_weights c, and its covariance with
  /// the minimum is c' minimum_weights.
  struct Conditioned {
    double share, mean, variance;  ///< The minimiser's probability, and the minimum's moments.
    Vector mean_weights, minimum_weights;
    Matrix variance_weights;
  };

  PredictiveEntropySearch(const Posterior& posterior, const std::pair<Matrix, Vector>& minimisers);
  Conditioned condition_on(Index minimiser, double share) const;

  Support locations_;
  std::vector<Conditioned> cases_;
};

}  // namespace gpfin
