#pragma once

#include "gpfin/numerics/tridiagonal.hpp"
#include "gpfin/portfolio/covariance_root.hpp"

namespace gpfin {

/// S = Q T Q' with T tridiagonal. It costs far less than an eigendecomposition, and after it
/// each problem with a positive ridge on the same covariance costs O(n^2).
class ReducedCovariance {
 public:
  /// Throws `InputError` if the covariance is not positive semidefinite.
  explicit ReducedCovariance(const Matrix& covariance);

  /// Working memory for `solve`, which allocates nothing once this has the right size.
  struct Workspace {
    Vector pull, inverse_pivots, multipliers, rotated;
  };

  /// Solves a smooth problem whose ridge is positive.
  void solve(const AllocationProblem& problem, Workspace& work, Allocation& out) const;

 private:
  bool factor_shifted(double shift, double scale, Workspace& work) const;

  Tridiagonal reduced_;
};

/// The closed form for a ridge of zero: of all optimal weights, those of least norm.
Allocation solve_without_ridge(const AllocationProblem& problem, const CovarianceRoot& risk);

/// Checks and solves one smooth problem, and measures its residuals.
Allocation solve_exact(const AllocationProblem& problem, const Matrix& covariance);

}  // namespace gpfin
