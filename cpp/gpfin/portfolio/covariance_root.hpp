#pragma once

#include "gpfin/portfolio/allocation.hpp"

namespace gpfin {

/// S = F F', by a pivoted Cholesky factorisation that stops at the rank of S.
/// F' is the L of the Cholesky trick.
class CovarianceRoot {
 public:
  /// Throws `InputError` unless the matrix is a covariance: symmetric and positive semidefinite.
  explicit CovarianceRoot(Matrix covariance);

  const Matrix& covariance() const { return covariance_; }

  /// F: a row per asset, and as many columns as the rank.
  const Matrix& factor() const { return factor_; }

  /// Orthonormal bases, a position to a column: of those that have no risk, and of the rest.
  Matrix riskless_basis() const { return basis(factor_.cols(), factor_.rows() - factor_.cols()); }
  Matrix risky_basis() const { return basis(0, factor_.cols()); }

 private:
  Matrix basis(Index first, Index count) const;

  Matrix covariance_, factor_;
};

/// The asset with the largest part in a riskless position that `mu` rewards, or -1 if none does.
Index find_riskless_gain(const Matrix& riskless_basis, const Vector& mu);

}  // namespace gpfin
