#pragma once

#include "gpfin/kernels/covariance.hpp"
#include "gpfin/numerics/cholesky.hpp"

namespace gpfin {

/// A zero-mean Gaussian process with its observations, factored at given hyperparameters.
/// The columns of y are independent outputs that share the kernel and the noise.
///
/// `theta` holds the logs of the kernel's parameters, then the log of the noise variance.
struct FactoredModel {
  FactoredModel(KernelPtr kernel, Matrix inputs, Matrix targets, Backend backend);

  /// Factors k(x, x) + noise I and solves for `alpha`. Throws `NumericalError` if it cannot.
  void factor(const Vector& theta);

  /// Recomputes `alpha` from the factor.
  void solve();

  double log_likelihood() const;

  /// y' (K + noise I)^-1 y
  Matrix scatter() const;

  /// The gradient of the log likelihood in `theta`. It uses up the factor.
  void gradient(Vector& out);

  Covariance covariance;
  Matrix x, y;
  double noise_variance = 0.0;
  double jitter = 0.0;  ///< Added to the diagonal, beyond the noise, to let it factor.
  Cholesky cholesky;
  Matrix alpha;  ///< (K + noise I)^-1 y, padded with zeros as the factor is.
};

/// The log marginal likelihood at `theta`, and its gradient. The model's factor is used up.
double log_likelihood_and_gradient(FactoredModel& model, const Vector& theta, Vector& gradient);

}  // namespace gpfin
