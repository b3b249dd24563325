#pragma once

#include "gpfin/portfolio/splitting.hpp"

namespace gpfin {

/// ADMM on a `Splitting`. Once its sweeps slow down, each is replaced by a full minimisation of
/// the same augmented Lagrangian by Newton's method, which finishes in a few steps what would take
/// thousands of sweeps on a nearly linear problem.
class Admm {
 public:
  enum class Outcome {
    converged,
    stalled,    ///< The constraints come no nearer to being met: they may be infeasible.
    exhausted,  ///< The iterations ran out.
  };

  /// `warm_start`, the answer to a nearby problem, may be null.
  Admm(const AllocationProblem& problem, const CovarianceRoot& risk, const SolverSettings& settings,
       const Allocation* warm_start);

  /// Iterates until one of the outcomes. After a stall it can be called again, to go on.
  Outcome run();

  /// The latest iterate. Its status and volatility are not set.
  Allocation& answer() { return answer_; }

  /// For a problem with no objective: whether the multipliers prove that no weights of any sane
  /// size meet the constraints.
  bool proves_infeasible() const;

 private:
  void sweep_while_quick();
  void sweep();
  bool adapt_penalties();
  void minimise_lagrangian(double tolerance);
  double search_line();
  double measure();
  bool may_iterate() const { return answer_.iterations < settings_.max_iterations; }

  Splitting splitting_;
  SolverSettings settings_;
  Allocation answer_;
  Vector x_, z_, y_;                    ///< The iterate.
  double boost_ = 1.0;                  ///< Of the penalties.
  double residual_ = kInfinity;         ///< The primal or the dual one, whichever was larger.
  Vector v_, trial_, stacked_step_;     ///< Working memory, of the stack's size.
  Vector smooth_, step_, curved_step_;  ///< And of the weights' size.
};

}  // namespace gpfin
