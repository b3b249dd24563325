#pragma once

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// Minimise -mu'x + ridge |x - previous|^2 subject to sqrt(x'Sx) <= max_vol.
/// The covariance S is given to a solver apart, so that work on it can be reused.
struct AllocationProblem {
  Vector mu, previous;
  double ridge = 0.0, max_vol = 0.0;

  /// Throws `InputError` unless the problem is well formed for `assets` assets.
  void check(Index assets) const;
};

enum class AllocationStatus {
  optimal,
  not_converged,
  unbounded,  ///< With no ridge, some position has an expected return and no risk.
};

struct Allocation {
  Vector weights;
  AllocationStatus status = AllocationStatus::optimal;
  double volatility = 0.0;
  /// g >= 0 in (2 ridge I + g S) x = mu + 2 ridge previous; zero when the ceiling is slack.
  double multiplier = 0.0;
  int iterations = 0;
  /// Set by `measure_residuals`: the excess over the ceiling as a share of it, and the norm of the
  /// error in the equation above as a share of the norm of its right side.
  double primal_residual = 0.0, dual_residual = 0.0;
  /// When unbounded, the asset with the largest part in the riskless position.
  Index riskless_asset = -1;
};

/// Throws `InputError` unless the matrix is square, finite and symmetric up to rounding.
void check_covariance(const Matrix& covariance);

/// A covariance whose lowest eigenvalue is above minus this share of its trace counts as
/// semidefinite. It admits singular matrices that have been through single precision.
inline constexpr double kSemidefiniteTolerance = 1e-7;

inline constexpr const char* kNotSemidefinite = "the covariance is not positive semidefinite";

/// Recomputes the volatility and both residuals from the weights and the multiplier.
void measure_residuals(const AllocationProblem& problem, const Matrix& covariance,
                       Allocation& allocation);

}  // namespace gpfin
