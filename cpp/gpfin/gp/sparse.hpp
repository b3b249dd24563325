#pragma once

#include "gpfin/gp/evidence.hpp"
#include "gpfin/kernels/covariance.hpp"
#include "gpfin/numerics/cholesky.hpp"

namespace gpfin {

/// A Gaussian process seen through m inducing points. Rows are read in blocks, so it takes
/// O(n m^2) time and O(m^2) working memory. `theta` is as for `FactoredModel`.
class SparseModel final : public Evidence {
 public:
  /// `variational` is the bound of Titsias; otherwise it is the subset of regressors, which
  /// ignores whatever variance the inducing points do not explain. `known_noise` is each
  /// row's variance beyond the shared one, and may be empty.
  SparseModel(KernelPtr kernel, Matrix x, Matrix y, Matrix inducing, bool variational,
              Vector known_noise = {});

  Index size() const override { return covariance_.parameters.size() + 1; }
  double evaluate(const Vector& theta, Vector& gradient) override;

  /// Conditions on the data at `theta`, which the calls below need. Returns the log likelihood.
  double condition(const Vector& theta);

  /// As `Posterior`'s.
  void check(MatrixView points) const;
  void predict(MatrixView points, Matrix& mean, Vector* variance) const;
  Matrix covariance(MatrixView points) const;

 private:
  /// out = k(points, inducing) L^-T, padded with zeros. L L' is the inducing points' covariance.
  /// `cross`, unless null, receives k(points, inducing).
  void features(MatrixView points, Matrix& out, Matrix* cross = nullptr) const;

  /// Brings the rows to one noise variance, by setting `noise_variance_`, `scales_` and
  /// `scaled_y_`.
  void equalise_noise(double shared);
  bool uneven_noise() const { return known_noise_.size() > 0; }
  const Matrix& targets() const { return uneven_noise() ? scaled_y_ : y_; }

  Covariance covariance_;
  Matrix x_, y_, inducing_;
  bool variational_;

  // A row times its scale has the least of the rows' noises. All below is of the rows so scaled.
  Vector known_noise_, scales_;
  Matrix scaled_y_;

  // With V the features of all rows: V'V, V'y, and the factor of B = I + V'V / noise.
  double noise_variance_ = 0.0, prior_trace_ = 0.0, fit_ = 0.0;
  Matrix gram_, moments_, weights_;
  Cholesky inducing_factor_, precision_factor_;
};

}  // namespace gpfin
