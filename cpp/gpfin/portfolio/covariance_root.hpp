#pragma once

#include "gpfin/numerics/selection.hpp"
#include "gpfin/portfolio/allocation.hpp"
#include "gpfin/portfolio/risk_model.hpp"

namespace gpfin {

/// S = F F' + diag(specific). The L of the Cholesky trick is F' above diag(sqrt(specific)).
class CovarianceRoot {
 public:
  /// F comes from a pivoted Cholesky factorisation that stops at the rank of S, and `specific` is
  /// empty. Throws `InputError` unless the matrix is a covariance: symmetric and positive
  /// semidefinite.
  explicit CovarianceRoot(Matrix covariance);

  /// A low rank is kept as it is, and S is never formed.
  static CovarianceRoot of(RiskEstimate estimate);

  /// The highest rank at which that form is the quicker one for ADMM.
  static Index most_low_rank(Index assets) { return assets > 64 ? 3 * assets / 5 : 0; }

  CovarianceRoot among(const Positions& assets) const;

  Index assets() const { return factor_.rows(); }
  bool is_dense() const { return covariance_.size() > 0; }
  /// S, which is empty unless the root `is_dense`.
  const Matrix& covariance() const { return covariance_; }
  const Vector& variances() const { return variances_; }
  const Matrix& factor() const { return factor_; }
  /// Empty if it is zero.
  const Vector& specific() const { return specific_; }

  /// The length of L x.
  Index exposures() const { return factor_.cols() + specific_.size(); }
  void expose(const Vector& x, VectorSpan out) const;                     ///< out <- L x
  void add_unexposed(VectorView y, double weight, VectorSpan out) const;  ///< out += weight L'y
  void add_product(const Vector& x, double weight, Vector& out) const;    ///< out += weight S x
  double volatility(const Vector& x) const;

  /// Orthonormal bases, a position to a column: of those that have no exposure to F, and of the
  /// rest. The first is for a dense root.
  Matrix riskless_basis() const { return basis(factor_.cols(), factor_.rows() - factor_.cols()); }
  Matrix risky_basis() const;

  std::size_t bytes() const {
    return bytes_of(covariance_, factor_, variances_, specific_, specific_root_);
  }

 private:
  CovarianceRoot() = default;
  Matrix basis(Index first, Index count) const;

  Matrix covariance_, factor_;
  Vector variances_, specific_, specific_root_;
};

/// Sets the volatility and the tracking error of the allocation's weights.
void measure_risk(const AllocationProblem& problem, const CovarianceRoot& risk, Allocation& out);

/// The asset with the largest part in a riskless position that `mu` rewards, or -1 if none does.
Index find_riskless_gain(const Matrix& riskless_basis, const Vector& mu);

}  // namespace gpfin
