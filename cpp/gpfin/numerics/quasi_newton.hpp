#pragma once

#include <functional>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// Tolerances are absolute, so that adding a constant to the objective changes nothing.
struct QuasiNewtonSettings {
  int max_iterations = 200;
  double gradient_tolerance = 1e-5;  ///< Stop when no free component of the gradient is larger.
  double value_tolerance = 1e-9;     ///< Stop when a step gains, and the next promises, less.
  double first_step = 1.0;           ///< Length of the first step, before curvature is known.
  double max_step = 3.0;             ///< Largest move of one variable in one trial.
  Vector curvature_guess = {};       ///< The Hessian's diagonal, roughly. It may be empty.
  /// Whether a given curvature may say, with no step to confirm it, that too little is left to
  /// gain. That suits a chain of fits, in which the next makes up for what one leaves.
  bool trust_curvature = false;
};

struct QuasiNewtonResult {
  double value = 0.0;  ///< Infinite if the objective is not finite at the start.
  bool converged = false;
};

/// Minimises a smooth function in a box by projected BFGS. The Hessian estimate is dense, which
/// suits the tens of variables that kernels and search spaces have.
class QuasiNewton {
 public:
  /// Returns the value and writes the gradient. A value that is not finite rejects the point.
  using Objective = std::function<double(const Vector& x, Vector& gradient)>;

  explicit QuasiNewton(const QuasiNewtonSettings& settings = {}) : settings_(settings) {}

  /// Moves `x` to a local minimum. A variable whose bounds are equal stays fixed.
  /// `curvature`, unless null, receives the last Hessian estimate; if not empty, it is the first.
  QuasiNewtonResult minimize(const Objective& objective, const Vector& lower, const Vector& upper,
                             Vector& x, Matrix* curvature = nullptr);

 private:
  bool find_direction();
  void update_hessian(bool first);

  QuasiNewtonSettings settings_;
  Matrix hessian_, factor_;
  Vector gradient_, direction_, trial_, trial_gradient_, next_, next_gradient_, step_, change_;
  Vector curved_;
  Eigen::Array<bool, Eigen::Dynamic, 1> free_;
};

}  // namespace gpfin
