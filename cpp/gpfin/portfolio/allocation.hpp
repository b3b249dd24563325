#pragma once

#include <vector>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// Limits on the weights that need no covariance. An infinite limit is none.
struct Limits {
  Vector lower = {}, upper = {};  ///< For each asset, or both empty.
  double max_leverage = kInfinity;
  /// A row per asset and a column per group, whose product with the weights lies between
  /// `group_lower` and `group_upper`. A budget is the group of all assets, and an exposure is a
  /// group whose entries are its loadings.
  Matrix groups = {};
  Vector group_lower = {}, group_upper = {};
  double max_turnover = kInfinity;  ///< On sum|x - previous|.
  Vector max_trade = {};            ///< On each |x - previous|, or empty.

  /// Throws `InputError` unless the limits are well formed for `assets` assets.
  void check(Index assets) const;

  /// The limits on these assets, when all others are held at zero and not traded.
  Limits among(const std::vector<Index>& assets) const;
};

/// Numbers for the limits of a problem. Group j has the number `kFirstGroup` + j.
struct LimitNumber {
  enum : int {
    kBounds,
    kMaxTrade,
    kMaxLeverage,
    kMaxTurnover,
    kMaxVol,
    kMaxTrackingError,
    kFirstGroup
  };
};

/// With p the previous weights and b the benchmark, minimise
///   -mu'x + risk_aversion (x - b)'S(x - b) / 2 + ridge |x - p|^2
///   + sum trade_penalty |x - p| + sum impact |x - p|^1.5 + sum holding_cost |x|
/// subject to x'Sx <= max_vol^2, (x - b)'S(x - b) <= max_tracking_error^2 and the limits.
/// The covariance S is given to a solver apart, so that work on it can be reused.
struct AllocationProblem {
  Vector mu, previous;
  double ridge = 0.0, max_vol = kInfinity, risk_aversion = 0.0;
  Limits limits = {};
  /// Each has an entry for every asset, or is empty for zeros.
  Vector trade_penalty = {}, impact = {}, holding_cost = {}, benchmark = {};
  double max_tracking_error = kInfinity;

  /// Throws `InputError` unless the problem is well formed for `assets` assets.
  void check(Index assets) const;

  /// The problem for these assets, when all others are held at zero and not traded.
  AllocationProblem among(const std::vector<Index>& assets) const;

  /// Whether anything charges for the size of each weight or trade, or limits their sum.
  bool has_charges() const {
    return limits.max_leverage < kInfinity || limits.max_turnover < kInfinity ||
           trade_penalty.size() > 0 || impact.size() > 0 || holding_cost.size() > 0;
  }
  /// Whether anything but the ridge acts on single weights.
  bool has_kinks() const {
    return has_charges() || limits.lower.size() > 0 || limits.max_trade.size() > 0;
  }
  /// Whether the exact method applies.
  bool is_smooth() const {
    return !has_kinks() && limits.groups.cols() == 0 && benchmark.size() == 0;
  }
  /// Whether the answer depends on the covariance.
  bool minds_risk() const {
    return risk_aversion > 0.0 || max_vol < kInfinity || max_tracking_error < kInfinity;
  }
};

enum class AllocationStatus {
  optimal,
  not_converged,
  unbounded,           ///< With no ridge, some allowed position gains without limit.
  ceiling_too_low,     ///< The weights are those of least volatility within the limits.
  leverage_too_low,    ///< The bounds force more leverage than is allowed.
  group_out_of_reach,  ///< The bounds keep one group from its limits.
  limits_conflict,     ///< No weights meet all of the `Limits`.
  tracking_too_low,    ///< The weights are those of least tracking error within the limits.
  trading_too_slow,    ///< The weights go as far toward the other limits as trading may.
};

struct Allocation {
  Vector weights;
  AllocationStatus status = AllocationStatus::optimal;
  double volatility = 0.0, tracking_error = 0.0;
  /// The g >= 0 with which the ceiling adds g S x to the gradient; zero when it is slack.
  double multiplier = 0.0;
  /// Likewise, with g S (x - b), g sign(x) and g sign(x - previous).
  double tracking_multiplier = 0.0, leverage_multiplier = 0.0, turnover_multiplier = 0.0;
  Vector group_multipliers;
  /// On each weight, what its penalties, its bounds, leverage and turnover hold back. It is empty
  /// unless the solver has it at hand.
  Vector forces;
  int iterations = 0;
  /// The relative errors in the constraints, and in the condition that the gradient vanishes.
  double primal_residual = 0.0, dual_residual = 0.0;
  /// The asset with the largest part in an unbounded position, or whose bounds are beyond its
  /// `max_trade`; or the group that is out of reach.
  Index culprit = -1;
  /// The least leverage that the bounds allow, or the nearest that the group can come.
  double nearest = 0.0;

  /// Whether the weights are the optimum, or the nearest thing to one that can be held.
  bool has_weights() const {
    return status == AllocationStatus::optimal || status == AllocationStatus::ceiling_too_low ||
           status == AllocationStatus::tracking_too_low ||
           status == AllocationStatus::trading_too_slow;
  }
};

/// When an iterative method stops.
struct SolverSettings {
  double tolerance = 1e-10;   ///< On the relative primal and dual residuals.
  int max_iterations = 2000;  ///< ADMM sweeps and Newton steps together.
};

/// Throws `InputError` unless the matrix is square, finite and symmetric up to rounding.
void check_covariance(const Matrix& covariance);

/// A covariance whose lowest eigenvalue is above minus this share of its trace counts as
/// semidefinite. It admits singular matrices that have been through single precision.
inline constexpr double kSemidefiniteTolerance = 1e-7;

inline constexpr const char* kNotSemidefinite = "the covariance is not positive semidefinite";

}  // namespace gpfin
