#pragma once

#include <vector>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// Linear limits on the weights. An infinite limit is none.
struct Limits {
  Vector lower = {}, upper = {};  ///< For each asset, or both empty.
  double max_leverage = kInfinity;
  /// A row per asset and a column per group, whose product with the weights lies between
  /// `group_lower` and `group_upper`. A budget is the group of all assets.
  Matrix groups = {};
  Vector group_lower = {}, group_upper = {};

  /// Throws `InputError` unless the limits are well formed for `assets` assets.
  void check(Index assets) const;

  /// The limits on these assets, when all others are held at zero.
  Limits among(const std::vector<Index>& assets) const;
};

/// Minimise -mu'x + risk_aversion x'Sx / 2 + ridge |x - previous|^2
///          + trade_penalty sum|x - previous|
/// subject to sqrt(x'Sx) <= max_vol and the limits.
/// The covariance S is given to a solver apart, so that work on it can be reused.
struct AllocationProblem {
  Vector mu, previous;
  double ridge = 0.0, max_vol = kInfinity, risk_aversion = 0.0, trade_penalty = 0.0;
  Limits limits = {};

  /// Throws `InputError` unless the problem is well formed for `assets` assets.
  void check(Index assets) const;

  /// Whether bounds, leverage or the trade penalty act on single weights.
  bool has_kinks() const {
    return limits.lower.size() > 0 || limits.max_leverage < kInfinity || trade_penalty > 0.0;
  }
  /// Whether the exact method applies.
  bool is_smooth() const { return !has_kinks() && limits.groups.cols() == 0; }
};

enum class AllocationStatus {
  optimal,
  not_converged,
  unbounded,           ///< With no ridge, some allowed position gains without limit.
  ceiling_too_low,     ///< The weights are those of least volatility within the limits.
  leverage_too_low,    ///< The bounds force more leverage than is allowed.
  group_out_of_reach,  ///< The bounds keep one group from its limits.
  limits_conflict,     ///< No weights meet all the linear limits.
};

struct Allocation {
  Vector weights;
  AllocationStatus status = AllocationStatus::optimal;
  double volatility = 0.0;
  /// The g >= 0 with which the ceiling adds g S x to the gradient; zero when it is slack.
  double multiplier = 0.0;
  Vector group_multipliers;
  int iterations = 0;
  /// The relative errors in the constraints, and in the condition that the gradient vanishes.
  double primal_residual = 0.0, dual_residual = 0.0;
  /// The asset with the largest part in an unbounded position, or the group that is out of reach.
  Index culprit = -1;
  /// The least leverage that the bounds allow, or the nearest that the group can come.
  double nearest = 0.0;
};

/// Throws `InputError` unless the matrix is square, finite and symmetric up to rounding.
void check_covariance(const Matrix& covariance);

/// A covariance whose lowest eigenvalue is above minus this share of its trace counts as
/// semidefinite. It admits singular matrices that have been through single precision.
inline constexpr double kSemidefiniteTolerance = 1e-7;

inline constexpr const char* kNotSemidefinite = "the covariance is not positive semidefinite";

}  // namespace gpfin
