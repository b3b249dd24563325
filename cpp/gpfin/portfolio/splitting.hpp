#pragma once

#include "gpfin/portfolio/risk_system.hpp"
#include "gpfin/portfolio/weight_step.hpp"

namespace gpfin {

/// An allocation problem as: minimise x'Hx / 2 - pull'x + h(z) subject to z = A x.
///
/// A x stacks up to three blocks: the weights, the sums of the groups, and the exposures L x with
/// L'L = S. On each block h has a cheap proximal step: the `WeightStep`, a box and a ball.
class Splitting {
 public:
  Splitting(const AllocationProblem& problem, const CovarianceRoot& risk);

  Index assets() const { return pull_.size(); }
  Index size() const { return weights_ + groups_ + exposures_; }
  const Vector& pull() const { return pull_; }
  double typical_weight() const { return typical_weight_; }
  double typical_force() const { return typical_force_; }  ///< The size of a gradient.
  /// A guess at the ceiling's multiplier; zero if there is no ceiling.
  double typical_multiplier() const { return typical_multiplier_; }

  void stack(const Vector& x, Vector& out) const;          ///< out <- A x
  void add_unstacked(const Vector& y, Vector& out) const;  ///< out += A'y
  void apply_hessian(const Vector& x, Vector& out) const;  ///< out <- H x

  /// Sets the penalties of the augmented Lagrangian: `boost` times the curvature that the problem
  /// has along each row of A when the ceiling's multiplier is `multiplier`.
  void set_penalties(double multiplier, double boost);
  const Vector& penalties() const { return penalties_; }
  const Vector& inverse_penalties() const { return give_; }
  /// The weight of a proximal term on x, which keeps a problem with no ridge strictly convex.
  double damping() const { return damping_; }
  /// Lowers the damping that later calls of `set_penalties` choose.
  void ease_damping() { damping_share_ = std::max(0.1 * damping_share_, 1e-11); }

  /// The proximal step from `v`: it gives z, and multipliers y that are a subgradient of h at z.
  void project(const Vector& v, Vector& z, Vector& y);

  /// Factors H + damping I + A' diag(penalties) A, the matrix of ADMM's x-step.
  void factor_sweep();
  /// Factors the Hessian of the augmented Lagrangian, in which only the constraints that the last
  /// `project` met count. `v` and `z` are those of that step.
  void factor_newton(const Vector& v, const Vector& z);
  void solve(Vector& x) { system_.solve(x); }

  /// The multipliers under which the weights of `start` are stationary.
  Vector multipliers_at(const Allocation& start) const;
  /// The ceiling's multiplier in `y`.
  double multiplier_in(const Vector& y) const;

  /// Fills in the weights, multipliers and residuals that an iterate stands for.
  void measure(const Vector& x, const Vector& z, const Vector& y, Allocation& out);

 private:
  void choose_scales();
  void factor(double risk_weight, const Vector& diagonal, Index columns);

  const AllocationProblem& problem_;
  const CovarianceRoot& risk_;
  WeightStep weight_step_;
  Vector pull_;
  Index weights_, groups_, exposures_;  ///< The sizes of the blocks.
  double typical_weight_ = 1.0, typical_force_ = 1.0, typical_multiplier_ = 0.0, damping_ = 0.0;
  double damping_share_ = 1e-5;  ///< Of force / weight.
  Vector curvature_, penalties_, give_;
  RiskSystem system_;
  Matrix update_;
  Vector diagonal_, stacked_, scratch_;
};

}  // namespace gpfin
