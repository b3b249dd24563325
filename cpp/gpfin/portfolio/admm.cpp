#include "gpfin/portfolio/admm.hpp"

#include <cmath>

#include "gpfin/numerics/cholesky.hpp"
#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/portfolio/covariance_root.hpp"

namespace gpfin {
namespace {

// A fixed penalty always converges, so it may change only so often.
constexpr int kMaxPenaltyChanges = 40;
constexpr int kIterationsBetweenChanges = 3;

/// The x-step: (penalty S + 2 ridge I) x = mu + 2 ridge previous + penalty L'(z + u).
class LinearStep {
 public:
  /// With no ridge the matrix is singular where S is. Filling in `riskless`, that null space,
  /// selects the solution of least norm.
  LinearStep(const Matrix& covariance, const Matrix& riskless, double ridge)
      : curvature_(covariance), ridge_(ridge) {
    if (riskless.cols() > 0)
      curvature_.noalias() += covariance.diagonal().mean() * riskless * riskless.transpose();
  }

  void set_penalty(double penalty) {
    cholesky_.factor_with_jitter(curvature_.rows(), [&](MatrixSpan matrix) {
      matrix = penalty * curvature_;
      matrix.diagonal().array() += 2.0 * ridge_;
    });
    padded_.setZero(cholesky_.padded_size());
  }

  void solve(Vector& x) {
    padded_.head(x.size()) = x;
    cholesky_.solve(padded_);
    x = padded_.head(x.size());
  }

 private:
  Matrix curvature_;
  double ridge_;
  Cholesky cholesky_;
  Vector padded_;
};

void project_on_ball(Vector& v, double radius) {
  const double norm = v.norm();
  if (norm > radius) v *= radius / norm;
}

void iterate(const AllocationProblem& problem, const Vector& pull, const Matrix& root,
             LinearStep& step, const AdmmSettings& settings, const Allocation* warm_start,
             Allocation& out) {
  // At the solution the scaled dual is u = -(g / penalty) z, and a penalty near the multiplier g
  // converges fastest. Without a warm start, g is guessed from a portfolio along `pull`.
  const double ceiling = problem.max_vol;
  Vector& x = out.weights;
  Vector z = Vector::Zero(root.cols()), u = z, exposure = z, last_z = z;
  double penalty = pull.squaredNorm() / (ceiling * (root.transpose() * pull).norm());
  if (warm_start != nullptr && warm_start->multiplier > 0.0) {
    penalty = std::clamp(warm_start->multiplier, 1e-6 * penalty, 1e6 * penalty);
    z.noalias() = root.transpose() * warm_start->weights;
    project_on_ball(z, ceiling);
    u = -z;
  }
  step.set_penalty(penalty);

  out.status = AllocationStatus::not_converged;
  for (int changes = 0; out.iterations < settings.max_iterations;) {
    poll_interrupt();
    ++out.iterations;
    exposure = penalty * (z + u);
    x = pull;
    x.noalias() += root * exposure;
    step.solve(x);
    exposure.noalias() = root.transpose() * x;
    last_z.swap(z);
    z = exposure - u;
    project_on_ball(z, ceiling);
    u += z - exposure;

    const double ratio = u.norm() / ceiling;
    out.multiplier = penalty * ratio;
    if (std::max((z - exposure).norm(), (z - last_z).norm()) <= settings.tolerance * ceiling) {
      out.status = AllocationStatus::optimal;
      return;
    }
    if (out.iterations % kIterationsBetweenChanges == 0 && changes < kMaxPenaltyChanges &&
        (ratio < 0.5 || ratio > 2.0)) {
      const double change = std::clamp(ratio, 0.1, 100.0);
      penalty *= change;
      u /= change;
      step.set_penalty(penalty);
      ++changes;
    }
  }
}

}  // namespace

Allocation solve_admm(const AllocationProblem& problem, const Matrix& covariance,
                      const AdmmSettings& settings, const Allocation* warm_start) {
  check_covariance(covariance);
  const Index n = covariance.rows();
  problem.check(n);
  require(settings.tolerance > 0.0 && settings.max_iterations > 0,
          "the tolerance and the iteration limit must be positive");
  require(warm_start == nullptr ||
              (warm_start->weights.size() == n && warm_start->weights.allFinite() &&
               std::isfinite(warm_start->multiplier)),
          "the warm start must be finite, with a weight for each asset");

  const CovarianceRoot root(covariance);
  const Vector pull = problem.mu + 2.0 * problem.ridge * problem.previous;
  Allocation out;
  Matrix riskless(n, 0);
  bool settled;  // The ceiling plays no part.
  if (problem.ridge > 0.0) {
    out.weights = pull / (2.0 * problem.ridge);
    settled = (root.factor().transpose() * out.weights).norm() <= problem.max_vol;
  } else {
    out.weights = Vector::Zero(n);
    riskless = root.riskless_basis();
    out.riskless_asset = find_riskless_gain(riskless, problem.mu);
    if (out.riskless_asset >= 0) out.status = AllocationStatus::unbounded;
    settled = out.riskless_asset >= 0 || pull.isZero(0.0);
  }
  if (!settled) {
    LinearStep step(covariance, riskless, problem.ridge);
    iterate(problem, pull, root.factor(), step, settings, warm_start, out);
  }
  measure_residuals(problem, covariance, out);
  return out;
}

}  // namespace gpfin
