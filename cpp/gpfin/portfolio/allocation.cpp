#include "gpfin/portfolio/allocation.hpp"

#include <cmath>

namespace gpfin {

void AllocationProblem::check(Index assets) const {
  require(mu.size() == assets && previous.size() == assets,
          "mu, previous and the covariance differ in their number of assets");
  require(mu.allFinite() && previous.allFinite(), "mu and previous must be finite");
  require(std::isfinite(ridge) && ridge >= 0.0, "ridge must be finite and at least 0");
  require(std::isfinite(max_vol) && max_vol > 0.0, "max_vol must be finite and above 0");
}

void check_covariance(const Matrix& covariance) {
  const Index n = covariance.rows();
  require(n > 0 && covariance.cols() == n,
          "the covariance must be square, with at least one asset");
  require(covariance.allFinite(), "the covariance must be finite");
  const double tolerance = kSemidefiniteTolerance * covariance.diagonal().cwiseAbs().maxCoeff();
  for (Index j = 0; j < n; ++j)
    for (Index i = j + 1; i < n; ++i)
      require(std::abs(covariance(i, j) - covariance(j, i)) <= tolerance,
              "the covariance is not symmetric");
}

void measure_residuals(const AllocationProblem& problem, const Matrix& covariance,
                       Allocation& allocation) {
  const Vector& x = allocation.weights;
  const Vector risk = covariance * x;
  const Vector pull = problem.mu + 2.0 * problem.ridge * problem.previous;
  allocation.volatility = std::sqrt(std::max(x.dot(risk), 0.0));
  allocation.primal_residual = std::max(allocation.volatility / problem.max_vol - 1.0, 0.0);
  const double error = (2.0 * problem.ridge * x + allocation.multiplier * risk - pull).norm();
  allocation.dual_residual = error > 0.0 ? error / pull.norm() : 0.0;
}

}  // namespace gpfin
