#pragma once

#include "gpfin/numerics/cholesky.hpp"
#include "gpfin/portfolio/covariance_root.hpp"

namespace gpfin {

/// Solves a smooth problem on a model of factors, mostly with one factorisation.
///
/// The answer is x(g) = (2 ridge I + g S)^-1 pull. With A that matrix at a nearby h, s = h / g and
/// N = 2 ridge A^-1, it is s (I + (s - 1) N)^-1 x(h), whose series in 1 - s soon converges.
class FactorSeries {
 public:
  /// Starts from the multiplier in `out`. False if it did not succeed, as where a specific variance
  /// is zero.
  bool solve(const AllocationProblem& problem, const CovarianceRoot& risk, Allocation& out);

 private:
  bool factor(const CovarianceRoot& risk, double ridge, double aversion);
  void append_term(const CovarianceRoot& risk, double ridge, double aversion, Index term);
  /// The variance of x over s^2, and its slope in s.
  std::pair<double, double> variance_at(double s) const;

  Cholesky cholesky_;
  Matrix scaled_;  ///< The loadings, times the `roots_`.
  Matrix terms_;   ///< Column j is N^j x(h).
  Vector pull_, roots_, right_, reduced_;
  std::vector<double> moments_;  ///< Entry k is x(h)' S N^k x(h).
};

}  // namespace gpfin
