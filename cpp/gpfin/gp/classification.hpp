#pragma once

#include "gpfin/gp/evidence.hpp"
#include "gpfin/kernels/covariance.hpp"
#include "gpfin/numerics/cholesky.hpp"

namespace gpfin {

/// Two classes, with the likelihood of each label replaced by a Gaussian "site". `theta` holds the
/// logs of the kernel's parameters. Each evaluation starts from the sites of the last.
class Classification : public Evidence {
 public:
  /// `signs` holds 1 or -1 for each row of x.
  Classification(KernelPtr kernel, Matrix x, Vector signs);

  Index size() const final { return covariance_.parameters.size(); }

  /// After an evaluation: the targets and noise variances of the regression whose posterior is the
  /// approximation.
  Vector site_targets() const;
  Vector site_variances() const { return precisions_.cwiseInverse(); }

 protected:
  void set_kernel(const Vector& theta);

  /// Factors B = I + S K S, with S^2 the sites' precisions.
  void factor_sites();

  /// (I + S^2 K)^-1 v, from that factor.
  Vector resolve(const Vector& v) const;

  /// The gradient of the evidence, given B^-1, which it overwrites. `shift` is the part that comes
  /// through a moving mode, or zero.
  void contract(MatrixSpan inverse, const Vector& shift, Vector& gradient) const;

  Covariance covariance_;
  Matrix x_, k_;
  Vector signs_, precisions_, roots_;
  Vector alpha_, latent_;  ///< The approximate mean of the latent values is K alpha.
  Cholesky cholesky_{Backend::fastest};
};

/// The logistic link, by a Gaussian at the posterior's mode.
class Laplace final : public Classification {
 public:
  using Classification::Classification;
  double evaluate(const Vector& theta, Vector& gradient) override;

 private:
  double penalised(const Vector& alpha, const Vector& latent) const;
};

/// The probit link, by expectation propagation. All sites are updated at once, with damping.
class ExpectationPropagation final : public Classification {
 public:
  using Classification::Classification;
  double evaluate(const Vector& theta, Vector& gradient) override;

 private:
  Vector shifts_;  ///< Each site's precision times its mean.
};

/// The mean of the logistic function, or of the normal distribution function, at a normal value.
double expected_logistic(double mean, double variance);
double expected_probit(double mean, double variance);

}  // namespace gpfin
