#pragma once

#include "gpfin/gp/evidence.hpp"
#include "gpfin/numerics/quasi_newton.hpp"

namespace gpfin {

struct FitResult {
  Vector theta;
  double value = -kInfinity;  ///< The log likelihood plus the log prior, up to a constant.
  bool converged = false;     ///< Whether the best start ended within the iteration limit.
  Matrix curvature;  ///< An estimate of minus the Hessian there; empty if no step was taken.
};

/// Climbs from each row of `starts` and returns the best end. A start that fails is passed over;
/// `NumericalError` is thrown if all do.
///
/// `curvature`, if not empty, is that of an earlier fit which ended at the first start. After a
/// small change in the data it brings that start home in a step or two.
FitResult fit_hyperparameters(Evidence& evidence, const Matrix& starts, const Hyperprior& prior,
                              const QuasiNewtonSettings& settings, const Matrix& curvature = {});

}  // namespace gpfin
