#pragma once

#include <memory>

#include "gpfin/portfolio/risk_system.hpp"

namespace gpfin {

/// A covariance, prepared for smooth problems whose ridge is positive. Their solution is
/// x(g) = (2 ridge I + g S)^-1 (mu + 2 ridge previous), at the least g from the risk aversion up
/// that meets the ceiling. Any number of threads may share a solver.
class SmoothSolver {
 public:
  /// Working memory for `solve`, which it reuses.
  struct Workspace {
    Vector pull, rotated, weights, inverse_pivots, multipliers;
    RiskSystem system;
  };

  virtual ~SmoothSolver() = default;

  /// `out` may hold the answer to a nearby problem, from which a solver is free to start.
  virtual void solve(const AllocationProblem& problem, Workspace& work, Allocation& out) const = 0;
  virtual std::size_t bytes() const = 0;
};

/// By S = Q T Q' with T tridiagonal. That costs far less than an eigendecomposition, and after it
/// each problem costs O(n^2). Throws `InputError` if the covariance is not positive semidefinite.
std::unique_ptr<SmoothSolver> tridiagonal_solver(const Matrix& covariance);

/// By eigenvalues, after which a step of the search for g is a few vector instructions. That pays
/// for a small covariance that many problems use. It must be positive semidefinite.
std::unique_ptr<SmoothSolver> spectral_solver(const Matrix& covariance);

/// For a root of low rank k. It needs no preparation, and each step costs n k^2.
std::unique_ptr<SmoothSolver> low_rank_solver(CovarianceRoot root);

}  // namespace gpfin
