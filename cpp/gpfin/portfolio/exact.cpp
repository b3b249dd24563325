#include "gpfin/portfolio/exact.hpp"

#include <cmath>

#include "gpfin/numerics/cholesky.hpp"

namespace gpfin {
namespace {

constexpr int kMaxNewtonSteps = 100;

void measure_residuals(const AllocationProblem& problem, const Matrix& covariance,
                       Allocation& allocation) {
  const Vector& x = allocation.weights;
  const Vector risk = covariance * x;
  const Vector pull = problem.mu + 2.0 * problem.ridge * problem.previous;
  const double aversion = problem.risk_aversion + allocation.multiplier;
  allocation.volatility = std::sqrt(std::max(x.dot(risk), 0.0));
  allocation.primal_residual = std::max(allocation.volatility / problem.max_vol - 1.0, 0.0);
  const double error = (2.0 * problem.ridge * x + aversion * risk - pull).stableNorm();
  allocation.dual_residual = error > 0.0 ? error / pull.stableNorm() : 0.0;
}

}  // namespace

ReducedCovariance::ReducedCovariance(const Matrix& covariance) : reduced_(covariance) {
  const double trace = covariance.trace();
  Workspace work;
  require(factor_shifted(kSemidefiniteTolerance * trace + 1e-300, 1.0, work), kNotSemidefinite);
}

/// shift I + scale T = L D L'. False unless that matrix is positive definite.
bool ReducedCovariance::factor_shifted(double shift, double scale, Workspace& work) const {
  const Vector &diagonal = reduced_.diagonal(), &below = reduced_.below();
  const Index n = diagonal.size();
  work.inverse_pivots.resize(n);
  work.multipliers.resize(n);
  double eliminated = 0.0;
  for (Index i = 0; i < n; ++i) {
    const double pivot = (shift + scale * diagonal[i]) - eliminated, off = scale * below[i];
    if (!(pivot > 0.0)) return false;
    const double inverse = 1.0 / pivot;
    work.inverse_pivots[i] = inverse;
    work.multipliers[i] = off * inverse;
    eliminated = off * off * inverse;
  }
  return true;
}

void ReducedCovariance::solve(const AllocationProblem& problem, Workspace& work,
                              Allocation& out) const {
  const Vector &diagonal = reduced_.diagonal(), &below = reduced_.below();
  const Index n = diagonal.size();
  const double shift = 2.0 * problem.ridge, ceiling = problem.max_vol;
  Vector &y = work.rotated, &pull = work.pull;
  y.setZero(reduced_.padded_size());
  pull = y;
  pull.head(n) = problem.mu + shift * problem.previous;
  reduced_.rotate_in(pull);

  // y(g) = (shift I + g T)^-1 pull. As 1 / vol(g) is concave and nearly linear, Newton's method
  // from the risk aversion rises to the root without passing it.
  double g = problem.risk_aversion;
  out.status = AllocationStatus::not_converged;
  for (out.iterations = 0; out.iterations < kMaxNewtonSteps; ++out.iterations) {
    if (!factor_shifted(shift, g, work)) break;
    const Vector &inverse = work.inverse_pivots, &multiplier = work.multipliers;
    double carried = 0.0;
    for (Index i = 0; i < n; ++i) {
      const double forward = pull[i] - carried;
      y[i] = forward * inverse[i];
      carried = multiplier[i] * forward;
    }
    for (Index i = n - 2; i >= 0; --i) y[i] -= multiplier[i] * y[i + 1];

    // -d(variance)/dg / 2 = (T y)' (shift I + g T)^-1 (T y)
    double variance = 0.0, fall = 0.0, from_above = carried = 0.0;
    for (Index i = 0; i < n; ++i) {
      const double own = diagonal[i] * y[i] + from_above + (i + 1 < n ? below[i] * y[i + 1] : 0.0);
      const double forward = own - carried;
      variance += own * y[i];
      fall += forward * forward * inverse[i];
      carried = multiplier[i] * forward;
      from_above = below[i] * y[i];
    }
    out.multiplier = g - problem.risk_aversion;
    out.volatility = std::sqrt(std::max(variance, 0.0));
    const double excess = out.volatility / ceiling - 1.0, step = excess * variance / fall;
    if (excess <= 1e-13 || step <= 1e-14 * g) {
      // Ending well off the ceiling means that rounding has swamped the variance.
      if (out.iterations == 0 || std::abs(excess) < 1e-6) out.status = AllocationStatus::optimal;
      break;
    }
    g += step;
  }

  reduced_.rotate_out(y);
  out.weights = y.head(n);
  if (!y.allFinite()) out.status = AllocationStatus::not_converged;
}

Allocation solve_without_ridge(const AllocationProblem& problem, const CovarianceRoot& risk) {
  const Matrix& covariance = risk.covariance();
  const Index n = covariance.rows();
  const bool risk_counts = problem.max_vol < kInfinity || problem.risk_aversion > 0.0;
  const Matrix riskless = risk_counts ? risk.riskless_basis() : Matrix::Identity(n, n);
  Allocation out;
  out.weights = Vector::Zero(n);
  out.culprit = find_riskless_gain(riskless, problem.mu);
  if (out.culprit >= 0) out.status = AllocationStatus::unbounded;
  if (out.culprit >= 0 || problem.mu.isZero(0.0)) return out;

  // x = S+ mu / g, with g the risk aversion or what meets the ceiling, whichever is larger. On
  // the range of S, S+ is the inverse of S with its null space filled in.
  Cholesky filled;
  filled.factor_with_jitter(n, [&](MatrixSpan matrix) {
    matrix = covariance + covariance.diagonal().mean() * riskless * riskless.transpose();
  });
  Vector direction = Vector::Zero(filled.padded_size());
  direction.head(n) = problem.mu;
  filled.solve(direction);
  const auto x = direction.head(n);
  const double deviation = std::sqrt(x.dot(covariance * x));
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
  require(problem.is_smooth(), "the exact method takes no limits and no trade penalty");
  Allocation out;
  if (problem.ridge > 0.0) {
    ReducedCovariance::Workspace work;
    ReducedCovariance(covariance).solve(problem, work, out);
  } else {
    out = solve_without_ridge(problem, CovarianceRoot(covariance));
  }
  measure_residuals(problem, covariance, out);
  return out;
}

}  // namespace gpfin
