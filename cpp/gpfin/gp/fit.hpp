#pragma once

#include <vector>

#include "gpfin/gp/likelihood.hpp"
#include "gpfin/numerics/quasi_newton.hpp"

namespace gpfin {

/// What is believed of `theta` before the data: a box, and within it independent normal
/// densities, which make the parameters log-normal. A precision of zero is a flat prior.
struct Hyperprior {
  Vector lower, upper, mean, precision;
  /// The search moves in log(parameter + knee). In the plain logarithm, a variance near zero has
  /// no slope: it is slow to get there and never comes back. A knee gives it one.
  Vector knees;
};

/// Returns a model's log likelihood at `theta` and writes its gradient.
using Likelihood = double (*)(FactoredModel& model, const Vector& theta, Vector& gradient);

struct FitResult {
  Vector theta;
  double value = -kInfinity;  ///< The log likelihood plus the log prior, up to a constant.
  bool converged = false;     ///< Whether the best start ended within the iteration limit.
  int evaluations = 0;
  Matrix curvature;  ///< An estimate of minus the Hessian there; empty if no step was taken.
};

/// Climbs from each row of `starts` and returns the best end. The likelihood is the sum over
/// `parts`, independent sets of observations with one kernel. A start that fails is passed over;
/// `NumericalError` is thrown if all do.
///
/// `curvature`, if not empty, is that of an earlier fit which ended at the first start. After a
/// small change in the data it brings that start home in a step or two.
FitResult fit_hyperparameters(std::vector<FactoredModel>& parts, Likelihood likelihood,
                              const Matrix& starts, const Hyperprior& prior,
                              const QuasiNewtonSettings& settings, const Matrix& curvature = {});

}  // namespace gpfin
