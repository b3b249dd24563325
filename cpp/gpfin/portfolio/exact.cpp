#include "gpfin/portfolio/exact.hpp"

#include <cmath>

#include "gpfin/numerics/products.hpp"
#include "gpfin/portfolio/smooth.hpp"

namespace gpfin {
namespace {

void measure_residuals(const AllocationProblem& problem, const Matrix& covariance,
                       Allocation& allocation) {
  const Vector& x = allocation.weights;
  const Vector risk = matvec(covariance, x);
  const Vector pull = problem.mu + 2.0 * problem.ridge * problem.previous;
  const double aversion = problem.risk_aversion + allocation.multiplier;
  allocation.volatility = std::sqrt(std::max(x.dot(risk), 0.0));
  allocation.primal_residual = std::max(allocation.volatility / problem.max_vol - 1.0, 0.0);
  const double error = Vector(2.0 * problem.ridge * x + aversion * risk - pull).stableNorm();
  allocation.dual_residual = error > 0.0 ? error / pull.stableNorm() : 0.0;
}

}  // namespace

Allocation solve_without_ridge(const AllocationProblem& problem, const CovarianceRoot& risk) {
  const Matrix& covariance = risk.covariance();
  const Index n = covariance.rows();
  const Matrix riskless = problem.minds_risk() ? risk.riskless_basis() : Matrix::Identity(n, n);
  Allocation out;
  out.weights = Vector::Zero(n);
  out.culprit = find_riskless_gain(riskless, problem.mu);
  if (out.culprit >= 0) out.status = AllocationStatus::unbounded;
  if (out.culprit >= 0 || problem.mu.isZero(0.0)) return out;

  // x = S+ mu / g, with g the risk aversion or what meets the ceiling, whichever is larger. On
  // the range of S, S+ is the inverse of S with its null space filled in.
  Cholesky filled;
  filled.factor_with_jitter(n, [&](MatrixSpan matrix) {
    matrix = covariance;
    add_lower_products(matrix, riskless, covariance.diagonal().mean());
  });
  Vector direction = Vector::Zero(filled.padded_size());
  direction.head(n) = problem.mu;
  filled.solve(direction);
  const auto x = direction.head(n);
  const double deviation = std::sqrt(x.dot(matvec(covariance, x)));
  const double g = std::max(deviation / problem.max_vol, problem.risk_aversion);
  out.multiplier = g - problem.risk_aversion;
  out.weights = x / g;
  out.volatility = deviation / g;
  if (!out.weights.allFinite()) out.status = AllocationStatus::not_converged;
  return out;
}

Allocation solve_exact(const AllocationProblem& problem, const Matrix& covariance) {
  check_covariance(covariance);
  problem.check(covariance.rows());
  require(problem.is_smooth(), "the exact method takes no limits, no costs and no benchmark");
  Allocation out;
  if (problem.ridge > 0.0) {
    SmoothSolver::Workspace work;
    tridiagonal_solver(covariance)->solve(problem, work, out);
  } else {
    out = solve_without_ridge(problem, CovarianceRoot(covariance));
  }
  measure_residuals(problem, covariance, out);
  return out;
}

}  // namespace gpfin
