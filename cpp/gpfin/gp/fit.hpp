#pragma once

#include "gpfin/gp/likelihood.hpp"
#include "gpfin/numerics/quasi_newton.hpp"

namespace gpfin {

/// What is believed of `theta` before the data: a box, and within it independent normal
/// densities, which make the parameters log-normal. A precision of zero is a flat prior.
struct Hyperprior {
  Vector lower, upper, mean, precision;
};

struct FitResult {
  Vector theta;
  bool converged = false;  ///< Whether the best start ended within the iteration limit.
  int evaluations = 0;
};

/// Climbs the log likelihood plus log prior from each row of `starts` and returns the best end.
/// A start that fails is passed over; `NumericalError` is thrown if all do.
FitResult fit_hyperparameters(FactoredModel& model, const Matrix& starts, const Hyperprior& prior,
                              const QuasiNewtonSettings& settings);

}  // namespace gpfin
