#pragma once

#include <optional>
#include <vector>

#include "gpfin/gp/evidence.hpp"
#include "gpfin/gp/trend.hpp"
#include "gpfin/kernels/covariance.hpp"
#include "gpfin/numerics/cholesky.hpp"

namespace gpfin {

inline constexpr const char* kTargetsTooLarge =
    "the targets are too large for the kernel's variance; rescale them";

/// Throws `InputError` unless it is empty, or has a noise variance for each of so many rows.
void check_known_noise(const Vector& known_noise, Index rows);

/// A Gaussian process with its observations, factored at given hyperparameters.
/// The columns of y are independent outputs that share the kernel and the noise.
///
/// `theta` holds the logs of the kernel's parameters, then the log of the noise variance.
struct FactoredModel {
  FactoredModel(KernelPtr kernel, Matrix inputs, Matrix targets, Backend backend,
                Vector row_noise = {}, std::optional<Trend> mean = {});

  /// Factors K, the kernel's matrix plus the noise, and solves for `alpha`.
  /// Throws `NumericalError` if it cannot.
  void factor(const Vector& theta);

  /// Recomputes `alpha`, and the trend's coefficients, from the factor.
  void solve();

  /// With a trend, it is taken at the best coefficients.
  double log_likelihood() const;

  /// y' alpha
  Matrix scatter() const;

  /// The gradient of the log likelihood in `theta`. It uses up the factor, and returns the lower
  /// triangle of twice the gradient in K.
  MatrixSpan gradient(Vector& out);

  Covariance covariance;
  Matrix x, y;
  Vector known_noise;  ///< Each observation's own variance, beyond the shared one. May be empty.
  std::optional<Trend> trend;  ///< Without one, the prior mean is zero.

  double noise_variance = 0.0;
  double jitter = 0.0;  ///< Added to the diagonal, beyond the noise, to let it factor.
  Cholesky cholesky;
  Matrix alpha;  ///< K^-1 (y - the trend), padded with zeros as the factor is.

  /// For the trend's basis H: its coefficients; R with R R' = (H' K^-1 H)^-1; and K^-1 H R.
  Matrix coefficients, coefficient_root, solved_basis;
};

/// The log marginal likelihood at `theta`, and its gradient. The model's factor is used up.
double log_likelihood_and_gradient(FactoredModel& model, const Vector& theta, Vector& gradient);

/// The sum of a likelihood over independent sets of observations that share one kernel.
class ExactEvidence final : public Evidence {
 public:
  using Likelihood = double (*)(FactoredModel& model, const Vector& theta, Vector& gradient);

  explicit ExactEvidence(std::vector<FactoredModel> parts,
                         Likelihood likelihood = log_likelihood_and_gradient);

  Index size() const override { return parts_.front().covariance.parameters.size() + 1; }
  double evaluate(const Vector& theta, Vector& gradient) override;

 private:
  std::vector<FactoredModel> parts_;
  Likelihood likelihood_;
  Vector part_gradient_;
};

/// Student-t noise, as Gaussian noise whose variance each observation multiplies by its own
/// inverse-gamma factor. The logs of those factors follow the usual `theta`, and their prior is
/// part of the value. The model's known noise stays Gaussian.
class HeavyNoiseEvidence final : public Evidence {
 public:
  HeavyNoiseEvidence(FactoredModel model, double dof);

  Index size() const override { return shared_ + model_.x.rows(); }
  double evaluate(const Vector& theta, Vector& gradient) override;

 private:
  FactoredModel model_;
  double dof_;
  Index shared_;
  Vector known_noise_ = model_.known_noise;
};

}  // namespace gpfin
