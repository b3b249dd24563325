#include "gpfin/gp/fit.hpp"

#include <cmath>

namespace gpfin {
namespace {

/// log(exp(logs) + sign * knees)
Vector with_knees(Vector logs, const Vector& knees, double sign) {
  for (Index p = 0; p < logs.size(); ++p)
    if (knees[p] > 0.0) logs[p] = std::log(std::exp(logs[p]) + sign * knees[p]);
  return logs;
}

}  // namespace

FitResult fit_hyperparameters(Evidence& evidence, const Matrix& starts, const Hyperprior& prior,
                              const QuasiNewtonSettings& settings, const Matrix& curvature) {
  const Index size = evidence.size();
  prior.check(size);
  require(starts.rows() > 0 && starts.cols() == size && starts.allFinite(),
          "each start needs one finite entry per hyperparameter");
  require(curvature.size() == 0 || (curvature.rows() == size && curvature.cols() == size),
          "the curvature needs a row and a column per hyperparameter");

  const Vector lower = with_knees(prior.lower, prior.knees, 1.0),
               upper = with_knees(prior.upper, prior.knees, 1.0);
  const QuasiNewton::Objective loss = [&](const Vector& position, Vector& gradient) {
    const Vector theta = with_knees(position, prior.knees, -1.0);
    const double value = -log_posterior(evidence, prior, theta, gradient);
    if (value == kInfinity) return value;
    gradient = -gradient;
    for (Index p = 0; p < size; ++p)
      if (prior.knees[p] > 0.0) gradient[p] *= std::exp(position[p] - theta[p]);
    return value;
  };

  QuasiNewton solver(settings);
  FitResult best;
  for (Index start = 0; start < starts.rows(); ++start) {
    Vector position = with_knees(starts.row(start), prior.knees, 1.0);
    Matrix hessian = start == 0 ? curvature : Matrix();
    const QuasiNewtonResult end = solver.minimize(loss, lower, upper, position, &hessian);
    // A tie goes to the earlier start, so that rounding does not choose between equal fits.
    if (-end.value > best.value + 10.0 * settings.value_tolerance)
      best = {with_knees(position, prior.knees, -1.0), -end.value, end.converged, hessian};
  }
  if (best.value == -kInfinity)
    throw NumericalError("the likelihood is not finite at any starting point; rescale the data");
  return best;
}

}  // namespace gpfin
