#pragma once

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// A model's log marginal likelihood, or an approximation to it, as a function of `theta`, the
/// logs of its hyperparameters. It owns working memory, so it serves one thread.
class Evidence {
 public:
  virtual ~Evidence() = default;

  virtual Index size() const = 0;

  /// Returns the value and writes the gradient. Throws `NumericalError` where there is none.
  virtual double evaluate(const Vector& theta, Vector& gradient) = 0;
};

/// What is believed of `theta` before the data: a box, and within it the log density
/// -precision (theta - mean)^2 / 2 + shape theta - rate exp(theta), for each entry. The first term
/// makes a parameter log-normal and the others gamma; with all three zero the prior is flat.
struct Hyperprior {
  Vector lower, upper, mean, precision, shape, rate;
  /// A fit moves in log(parameter + knee). In the plain logarithm, a variance near zero has
  /// no slope: it is slow to get there and never comes back. A knee gives it one.
  Vector knees;

  /// Throws `InputError` unless it is well formed for `size` hyperparameters.
  void check(Index size) const;
};

/// The log evidence plus the log prior, up to a constant; minus infinity where it has no value.
double log_posterior(Evidence& evidence, const Hyperprior& prior, const Vector& theta,
                     Vector& gradient);

}  // namespace gpfin
