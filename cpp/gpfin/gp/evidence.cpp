#include "gpfin/gp/evidence.hpp"

#include <cmath>

namespace gpfin {

void Hyperprior::check(Index size) const {
  for (const Vector* part : {&lower, &upper, &mean, &precision, &shape, &rate, &knees})
    require(part->size() == size && part->allFinite(),
            "the prior needs one finite entry per hyperparameter");
  require((lower.array() <= upper.array()).all(), "a prior's bounds are reversed");
}

double log_posterior(Evidence& evidence, const Hyperprior& prior, const Vector& theta,
                     Vector& gradient) {
  double value;
  try {
    value = evidence.evaluate(theta, gradient);
  } catch (const NumericalError&) {
    return -kInfinity;
  }
  require(gradient.size() == theta.size(), "the gradient needs one entry per hyperparameter");
  for (Index p = 0; p < theta.size(); ++p) {
    const double offset = theta[p] - prior.mean[p];
    const double decay = prior.rate[p] > 0.0 ? prior.rate[p] * std::exp(theta[p]) : 0.0;
    value += prior.shape[p] * theta[p] - decay - 0.5 * prior.precision[p] * offset * offset;
    gradient[p] += prior.shape[p] - decay - prior.precision[p] * offset;
  }
  return std::isfinite(value) && gradient.allFinite() ? value : -kInfinity;
}

}  // namespace gpfin
