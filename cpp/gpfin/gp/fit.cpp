#include "gpfin/gp/fit.hpp"

namespace gpfin {

FitResult fit_hyperparameters(FactoredModel& model, const Matrix& starts, const Hyperprior& prior,
                              const QuasiNewtonSettings& settings) {
  const Index size = model.covariance.parameters.size() + 1;
  require(starts.rows() > 0 && starts.cols() == size && starts.allFinite(),
          "each start needs one finite entry per hyperparameter");
  for (const Vector* part : {&prior.lower, &prior.upper, &prior.mean, &prior.precision})
    require(part->size() == size && part->allFinite(),
            "the prior needs one finite entry per hyperparameter");
  require((prior.lower.array() <= prior.upper.array()).all(), "a prior's bounds are reversed");

  const QuasiNewton::Objective loss = [&](const Vector& theta, Vector& gradient) {
    try {
      const double likelihood = log_likelihood_and_gradient(model, theta, gradient);
      const auto offset = (theta - prior.mean).array();
      gradient.array() = prior.precision.array() * offset - gradient.array();
      return 0.5 * (prior.precision.array() * offset.square()).sum() - likelihood;
    } catch (const NumericalError&) {
      return kInfinity;
    }
  };

  QuasiNewton solver(settings);
  FitResult best;
  double lowest = kInfinity;
  for (Index start = 0; start < starts.rows(); ++start) {
    Vector theta = starts.row(start);
    const QuasiNewtonResult end = solver.minimize(loss, prior.lower, prior.upper, theta);
    best.evaluations += end.evaluations;
    // A tie goes to the earlier start, so that rounding does not choose between equal fits.
    if (end.value < lowest - 10.0 * settings.value_tolerance) {
      lowest = end.value;
      best.theta = theta;
      best.converged = end.converged;
    }
  }
  if (lowest == kInfinity)
    throw NumericalError("the likelihood is not finite at any starting point; rescale the data");
  return best;
}

}  // namespace gpfin
