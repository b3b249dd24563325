#pragma once

#include "gpfin/portfolio/allocation.hpp"

namespace gpfin {

/// S = F F', by a pivoted Cholesky factorisation that stops at the rank of S.
/// F' is the L of the Cholesky trick.
class CovarianceRoot {
 public:
  /// Throws `InputError` if the covariance is not positive semidefinite.
  explicit CovarianceRoot(const Matrix& covariance);

  /// F: a row per asset, and as many columns as the rank.
  const Matrix& factor() const { return factor_; }

  /// An orthonormal basis of the positions that have no risk, one to a column.
  Matrix riskless_basis() const;

 private:
  Matrix factor_;
};

/// The asset with the largest part in a riskless position that `mu` rewards, or -1 if none does.
Index find_riskless_gain(const Matrix& riskless_basis, const Vector& mu);

}  // namespace gpfin
