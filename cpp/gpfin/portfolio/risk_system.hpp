#pragma once

#include "gpfin/numerics/cholesky.hpp"
#include "gpfin/portfolio/covariance_root.hpp"

namespace gpfin {

/// Solves (diag(d) + w S + U U') x = b, which is a step of either method of allocation. Where S is
/// of low rank k, Woodbury's identity takes the cost from n^3 / 3 to n k^2.
class RiskSystem {
 public:
  /// The root must outlive the solves. With a low rank, each entry of d must be positive.
  void factor(const CovarianceRoot& risk, const Vector& d, double w, MatrixView u);

  /// x <- the solution for the right side x.
  void solve(Vector& x);

 private:
  void factor_dense(const CovarianceRoot& risk, const Vector& d, double w, MatrixView u);
  void solve_by_cholesky(Vector& x);
  /// x <- (I + V V')^-1 x
  void solve_scaled(Vector& x);

  Cholesky cholesky_;
  Vector padded_;
  /// With a low rank, the matrix is E (I + V V') E for a diagonal E, and I + V'V is factored.
  Vector inverse_scales_, left_over_, reduced_;
  Matrix scaled_;  ///< V
  bool dense_ = true;
};

}  // namespace gpfin
