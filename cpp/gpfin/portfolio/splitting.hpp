#pragma once

#include "gpfin/portfolio/risk_system.hpp"
#include "gpfin/portfolio/scales.hpp"
#include "gpfin/portfolio/weight_step.hpp"

namespace gpfin {

/// An allocation problem as: minimise x'Hx / 2 - pull'x + h(z) subject to z = A x.
///
/// A x stacks the weights, the sums of the groups, and for each limit on risk the exposures L x
/// with L'L = S. On each block h has a cheap proximal step: the `WeightStep`, a box and a ball.
class Splitting {
 public:
  /// The ceiling, or the limit on tracking error.
  struct Ball {
    double radius;
    Vector centre;
    double Allocation::* multiplier;
    double typical;  ///< A guess at that multiplier.
    double penalty;  ///< What `set_penalties` boosts. It works best near the multiplier.
    Index first;     ///< Its place in the stack.
  };

  Splitting(const AllocationProblem& problem, const CovarianceRoot& risk);

  Index assets() const { return pull_.size(); }
  Index size() const { return size_; }
  const Vector& pull() const { return pull_; }
  const Scales& scales() const { return scales_; }
  std::vector<Ball>& balls() { return balls_; }

  void stack(const Vector& x, Vector& out) const;          ///< out <- A x
  void add_unstacked(const Vector& y, Vector& out) const;  ///< out += A'y
  void apply_hessian(const Vector& x, Vector& out) const;  ///< out <- H x

  /// Sets the penalties of the augmented Lagrangian: `boost` times the curvature that the problem
  /// has along each row of A when the balls' multipliers equal their penalties.
  void set_penalties(double boost);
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

  /// Fills in the weights, multipliers and residuals that an iterate stands for.
  void measure(const Vector& x, const Vector& z, const Vector& y, Allocation& out);

 private:
  void factor(double risk_weight, const Vector& diagonal, Index columns);

  const AllocationProblem& problem_;
  const CovarianceRoot& risk_;
  WeightStep weight_step_;
  Vector pull_;
  Scales scales_;
  Index weights_, groups_, exposures_, size_;  ///< The sizes of the blocks, and of the stack.
  std::vector<Ball> balls_;
  double damping_ = 0.0, damping_share_ = 1e-5;  ///< The share is of force / weight.
  Vector curvature_, penalties_, give_;
  RiskSystem system_;
  Matrix update_;
  Vector diagonal_, stacked_, scratch_, offset_;
};

}  // namespace gpfin
