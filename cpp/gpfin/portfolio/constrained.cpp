#include "gpfin/portfolio/constrained.hpp"

#include <cmath>
#include <optional>
#include <utility>

#include "gpfin/portfolio/active_set.hpp"
#include "gpfin/portfolio/factor_newton.hpp"
#include "gpfin/portfolio/feasibility.hpp"
#include "gpfin/portfolio/working_set.hpp"

namespace gpfin {
namespace {

Allocation finish(Admm& solver, Admm::Outcome outcome, const AllocationProblem& problem,
                  const CovarianceRoot& risk) {
  while (outcome == Admm::Outcome::stalled) outcome = solver.run();
  Allocation out = std::move(solver.answer());
  if (outcome != Admm::Outcome::converged) out.status = AllocationStatus::not_converged;
  measure_risk(problem, risk, out);
  return out;
}

/// Solves a problem that is known to have a solution.
Allocation solve_feasible(const AllocationProblem& problem, const CovarianceRoot& risk) {
  if (!risk.is_dense()) {
    Allocation out = FactorNewton(problem, risk, nullptr).run({});
    if (out.status == AllocationStatus::optimal) return out;
  }
  Admm solver(problem, risk, {}, nullptr);
  return finish(solver, solver.run(), problem, risk);
}

std::optional<Allocation> find_infeasibility(const AllocationProblem& problem,
                                             const CovarianceRoot& risk) {
  const Index n = problem.mu.size();
  if (proves_conflict(problem.limits, problem.previous))
    return refusal(AllocationStatus::limits_conflict, n);
  AllocationProblem least{Vector::Zero(n), problem.previous, 0.0, kInfinity, 1.0, problem.limits};
  least.benchmark = problem.benchmark;
  if (problem.max_tracking_error < kInfinity) {
    Allocation out = solve_feasible(least, risk);
    if (out.status != AllocationStatus::optimal) return std::nullopt;
    out.status = AllocationStatus::tracking_too_low;
    if (out.tracking_error > problem.max_tracking_error) return out;
  }
  if (problem.max_vol == kInfinity) return std::nullopt;
  // x'Sx / 2 = (x - b)'S(x - b) / 2 + (S b)'x + a constant
  if (least.benchmark.size() > 0) risk.add_product(least.benchmark, -1.0, least.mu);
  least.max_tracking_error = problem.max_tracking_error;
  Allocation out = solve_feasible(least, risk);
  if (out.status != AllocationStatus::optimal || out.volatility <= problem.max_vol)
    return std::nullopt;
  out.status = AllocationStatus::ceiling_too_low;
  return out;
}

/// The limits on a direction that can be followed for ever: zero wherever there is a limit.
Vector far_limit(const Vector& limit) { return limit.array().isFinite().select(0.0, limit); }

/// The asset with the largest part in a direction of endless gain, or -1 if there is none.
Index find_endless_gain(const AllocationProblem& problem, const CovarianceRoot& risk) {
  const Limits& limits = problem.limits;
  const Index n = problem.mu.size(), groups = limits.groups.cols();
  if (problem.ridge > 0.0 || limits.max_leverage < kInfinity || limits.max_turnover < kInfinity ||
      (problem.minds_risk() && risk.is_dense() && risk.factor().cols() == n))
    return -1;

  // The nearest such direction to mu, which is zero unless one of them gains.
  AllocationProblem far{problem.mu, Vector::Zero(n), 0.5};
  far.trade_penalty = problem.trade_penalty;
  far.holding_cost = problem.holding_cost;
  const bool bounded = limits.lower.size() > 0;
  Vector &lower = far.limits.lower, &upper = far.limits.upper;
  lower = bounded ? far_limit(limits.lower) : Vector::Constant(n, -kInfinity);
  upper = bounded ? far_limit(limits.upper) : Vector::Constant(n, kInfinity);
  for (Index i = 0; i < n; ++i)
    if ((problem.impact.size() > 0 && problem.impact[i] > 0.0) ||
        (problem.minds_risk() && risk.specific().size() > 0 && risk.specific()[i] > 0.0))
      lower[i] = upper[i] = 0.0;
  if (lower == upper) return -1;
  const Matrix risky = problem.minds_risk() ? risk.risky_basis() : Matrix(n, 0);
  far.limits.groups.resize(n, groups + risky.cols());
  if (groups > 0) far.limits.groups.leftCols(groups) = limits.groups;
  far.limits.groups.rightCols(risky.cols()) = risky;
  far.limits.group_lower = far.limits.group_upper = Vector::Zero(far.limits.groups.cols());
  far.limits.group_lower.head(groups) = far_limit(limits.group_lower);
  far.limits.group_upper.head(groups) = far_limit(limits.group_upper);
  const Allocation direction = solve_feasible(far, risk);
  Index asset;
  const bool gains = direction.weights.cwiseAbs().maxCoeff(&asset) > 1e-7 * problem.mu.norm();
  return gains && direction.status == AllocationStatus::optimal ? asset : -1;
}

/// For a checked problem with no `max_trade`.
Allocation solve_folded(const AllocationProblem& problem, const CovarianceRoot& risk,
                        SolverSettings settings, const Allocation* warm_start, bool by_factors) {
  if (auto conflict = find_plain_conflict(problem.limits, problem.previous)) return *conflict;
  if (auto few = solve_by_active_set(problem, risk, settings, warm_start)) return std::move(*few);
  int spent = 0;
  if (by_factors) {
    Allocation out = FactorNewton(problem, risk, warm_start).run(settings);
    if (out.status == AllocationStatus::optimal) return out;
    if (auto conflict = find_infeasibility(problem, risk)) return *conflict;
    if ((settings.max_iterations -= spent = out.iterations) == 0) return out;
  }
  if (const Index asset = find_endless_gain(problem, risk); asset >= 0)
    return find_infeasibility(problem, risk)
        .value_or(refusal(AllocationStatus::unbounded, risk.assets(), asset));
  if (auto few = solve_on_working_set(problem, risk, settings, warm_start)) return *few;
  Admm solver(problem, risk, settings, warm_start);
  const Admm::Outcome outcome = solver.run();
  if (outcome != Admm::Outcome::converged && !by_factors) {
    if (auto conflict = find_infeasibility(problem, risk)) return *conflict;
    // Limits that only just allow an answer have huge prices, which the dual reaches sooner.
    if (outcome == Admm::Outcome::stalled) {
      settings.max_iterations -= spent = solver.answer().iterations;
      Allocation out = FactorNewton(problem, risk, &solver.answer()).run(settings);
      out.iterations += std::exchange(spent, 0);
      if (out.status == AllocationStatus::optimal) return out;
    }
  }
  Allocation out = finish(solver, outcome, problem, risk);
  out.iterations += spent;
  return out;
}

Allocation check_and_solve(const AllocationProblem& problem, const CovarianceRoot& risk,
                           const SolverSettings& settings, const Allocation* warm_start,
                           bool by_factors) {
  const Index n = risk.assets();
  problem.check(n);
  require(settings.tolerance > 0.0 && settings.max_iterations > 0,
          "the tolerance and the iteration limit must be positive");
  if (const Allocation* start = warm_start)
    require(start->weights.size() == n &&
                std::isfinite(start->weights.sum() + start->group_multipliers.sum() +
                              start->multiplier + start->tracking_multiplier +
                              start->leverage_multiplier + start->turnover_multiplier),
            "the warm start must be finite, with a weight for each asset");
  if (problem.limits.max_trade.size() == 0)
    return solve_folded(problem, risk, settings, warm_start, by_factors);
  AllocationProblem folded = problem;
  if (const Index asset = fold_max_trade(folded.limits, problem.previous); asset >= 0)
    return refusal(AllocationStatus::limits_conflict, n, asset);
  Allocation out = solve_folded(folded, risk, settings, warm_start, by_factors);
  // The bounds as given may have no part in these.
  if (out.status == AllocationStatus::leverage_too_low ||
      out.status == AllocationStatus::group_out_of_reach)
    return refusal(AllocationStatus::limits_conflict, n);
  return out;
}

}  // namespace

Allocation solve_allocation(const AllocationProblem& problem, const CovarianceRoot& risk,
                            const SolverSettings& settings, const Allocation* warm_start) {
  // With no specific variance, as in a sample of few returns, Newton needs many more steps.
  constexpr Index kFewFactors = 64;
  const bool suits = risk.specific().size() > 0 || risk.factor().cols() <= kFewFactors;
  return check_and_solve(problem, risk, settings, warm_start, !risk.is_dense() && suits);
}

Allocation solve_admm(const AllocationProblem& problem, const CovarianceRoot& risk,
                      const SolverSettings& settings, const Allocation* warm_start) {
  return check_and_solve(problem, risk, settings, warm_start, false);
}

}  // namespace gpfin
