#pragma once

#include "gpfin/gp/evidence.hpp"
#include "gpfin/kernels/covariance.hpp"
#include "gpfin/numerics/cholesky.hpp"

namespace gpfin {

/// The logarithm g of a noise variance, as a Gaussian process that is learned from errors of
/// prediction. Row i's error has the variance explained[i] + exp(g(x_i)), and `squares` holds the
/// squared errors. The process is a weighted sum of the kernel at a few centres.
///
/// A fit alternates two steps, as for a generalised additive model. `settle` finds the most
/// probable g, and puts a Gaussian in place of the errors' likelihood there. `evaluate` gives the
/// evidence for `theta`, the logs of the kernel's parameters, under that Gaussian.
class NoiseSurface final : public Evidence {
 public:
  /// Each square is the mean of `repeats` independent ones.
  NoiseSurface(KernelPtr kernel, Matrix x, Matrix centres, Vector squares, Vector explained,
               double repeats);

  Index size() const override { return covariance_.parameters.size(); }
  double evaluate(const Vector& theta, Vector& gradient) override;

  /// Returns Laplace's approximation to the log evidence, up to a constant. The log likelihood is
  /// divided by `dispersion`, so that errors with heavy tails count for less.
  double settle(const Vector& theta, double dispersion);

  /// How much the squares scatter about the settled g, as a multiple of what Gaussian errors give.
  double dispersion() const;

  /// The settled g is k(x, centres) times these.
  const Vector& weights() const { return weights_; }

 private:
  /// Sets `features_`, whose coefficients are independent and standard in the prior.
  void set_features(const Vector& theta);
  /// Sets the Gaussian from `logs_`, by Fisher's scoring.
  void linearise(double dispersion);
  /// Factors the coefficients' precision under the Gaussian, and returns their mean.
  Vector solve();
  double log_likelihood(const Vector& logs) const;

  Covariance covariance_;
  Matrix x_, centres_;
  Vector squares_, explained_;
  double repeats_;

  Matrix root_, features_;  ///< R with R R' = k(centres, centres)^-1, and k(x, centres) R.
  Vector logs_, weights_;
  Vector targets_, precisions_;  ///< The Gaussian, by row.
  Cholesky precision_;
};

}  // namespace gpfin
