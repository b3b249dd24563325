#include "gpfin/portfolio/constrained.hpp"

#include <cmath>
#include <optional>
#include <utility>

#include "gpfin/portfolio/working_set.hpp"

namespace gpfin {
namespace {

// Limits that miss each other by less than this share are taken to touch: ten bounds of 0.1 do
// not quite add up to a budget of 1.
constexpr double kTouching = 1e-12;

Allocation refusal(AllocationStatus status, Index assets, Index culprit = -1,
                   double nearest = 0.0) {
  Allocation out;
  out.weights.setZero(assets);
  out.status = status;
  out.culprit = culprit;
  out.nearest = nearest;
  return out;
}

Allocation finish(Admm& solver, Admm::Outcome outcome, const CovarianceRoot& risk) {
  while (outcome == Admm::Outcome::stalled) outcome = solver.run();
  Allocation out = std::move(solver.answer());
  if (outcome != Admm::Outcome::converged) out.status = AllocationStatus::not_converged;
  out.volatility = risk.volatility(out.weights);
  return out;
}

/// Solves a problem that is known to have a solution.
Allocation solve_feasible(const AllocationProblem& problem, const CovarianceRoot& risk) {
  Admm solver(problem, risk, {}, nullptr);
  return finish(solver, solver.run(), risk);
}

/// The conflicts that sums of the bounds reveal.
std::optional<Allocation> find_plain_conflict(const Limits& limits, Index n) {
  const bool bounded = limits.lower.size() > 0;
  const double least = bounded ? limits.lower.cwiseMax(0.0).cwiseMin(limits.upper).lpNorm<1>() : 0;
  if (least > limits.max_leverage * (1.0 + kTouching))
    return refusal(AllocationStatus::leverage_too_low, n, -1, least);
  for (Index group = 0; group < limits.groups.cols(); ++group) {
    double lowest = 0.0, highest = 0.0;
    for (Index i = 0; i < n; ++i) {
      const double part = limits.groups(i, group);
      if (part == 0.0) continue;
      const double one = part * (bounded ? limits.lower[i] : -kInfinity);
      const double other = part * (bounded ? limits.upper[i] : kInfinity);
      lowest += std::min(one, other);
      highest += std::max(one, other);
    }
    if (lowest - limits.group_upper[group] > kTouching * std::abs(lowest))
      return refusal(AllocationStatus::group_out_of_reach, n, group, lowest);
    if (limits.group_lower[group] - highest > kTouching * std::abs(highest))
      return refusal(AllocationStatus::group_out_of_reach, n, group, highest);
  }
  return std::nullopt;
}

std::optional<Allocation> find_infeasibility(const AllocationProblem& problem,
                                             const CovarianceRoot& risk) {
  const Index n = problem.mu.size();
  AllocationProblem bare{Vector::Zero(n), Vector::Zero(n)};
  bare.limits = problem.limits;
  if (bare.limits.groups.cols() > 0) {
    Admm solver(bare, risk, {}, nullptr);
    while (solver.run() == Admm::Outcome::stalled)
      if (solver.proves_infeasible()) return refusal(AllocationStatus::limits_conflict, n);
  }
  if (problem.max_vol == kInfinity) return std::nullopt;
  bare.risk_aversion = 1.0;
  Allocation calmest = solve_feasible(bare, risk);
  if (calmest.status != AllocationStatus::optimal || calmest.volatility <= problem.max_vol)
    return std::nullopt;
  calmest.status = AllocationStatus::ceiling_too_low;
  return calmest;
}

/// The limits on a direction that can be followed for ever: zero wherever there is a limit.
Vector far_limit(const Vector& limit) { return limit.array().isFinite().select(0.0, limit); }

/// The asset with the largest part in a direction of endless gain, or -1 if there is none.
Index find_endless_gain(const AllocationProblem& problem, const CovarianceRoot& risk) {
  const Limits& limits = problem.limits;
  const Index n = problem.mu.size(), groups = limits.groups.cols();
  const bool risk_counts = problem.max_vol < kInfinity || problem.risk_aversion > 0.0;
  const Index risks = risk_counts ? risk.factor().cols() : 0;
  const bool boxed = limits.lower.size() > 0 && (limits.upper - limits.lower).allFinite();
  if (problem.ridge > 0.0 || limits.max_leverage < kInfinity || boxed || risks == n) return -1;

  // The nearest such direction to mu, which is zero unless one of them gains.
  AllocationProblem far{problem.mu, Vector::Zero(n), 0.5, kInfinity, 0.0, problem.trade_penalty};
  far.limits = {
      far_limit(limits.lower),   far_limit(limits.upper),      kInfinity,
      Matrix(n, groups + risks), Vector::Zero(groups + risks), Vector::Zero(groups + risks)};
  if (groups > 0) far.limits.groups.leftCols(groups) = limits.groups;
  if (risks > 0) far.limits.groups.rightCols(risks) = risk.risky_basis();
  far.limits.group_lower.head(groups) = far_limit(limits.group_lower);
  far.limits.group_upper.head(groups) = far_limit(limits.group_upper);
  const Allocation direction = solve_feasible(far, risk);
  Index asset;
  const bool gains = direction.weights.cwiseAbs().maxCoeff(&asset) > 1e-7 * problem.mu.norm();
  return gains && direction.status == AllocationStatus::optimal ? asset : -1;
}

}  // namespace

Allocation solve_admm(const AllocationProblem& problem, const CovarianceRoot& risk,
                      const AdmmSettings& settings, const Allocation* warm_start) {
  const Index n = risk.assets();
  require(risk.is_dense() || problem.ridge > 0.0, "a covariance of low rank needs a ridge");
  problem.check(n);
  require(settings.tolerance > 0.0 && settings.max_iterations > 0,
          "the tolerance and the iteration limit must be positive");
  require(warm_start == nullptr ||
              (warm_start->weights.size() == n && warm_start->weights.allFinite() &&
               std::isfinite(warm_start->multiplier) && warm_start->group_multipliers.allFinite()),
          "the warm start must be finite, with a weight for each asset");

  if (auto conflict = find_plain_conflict(problem.limits, n)) return *conflict;
  if (const Index asset = find_endless_gain(problem, risk); asset >= 0)
    return find_infeasibility(problem, risk)
        .value_or(refusal(AllocationStatus::unbounded, n, asset));
  if (auto few = solve_on_working_set(problem, risk, settings, warm_start)) return *few;
  Admm solver(problem, risk, settings, warm_start);
  const Admm::Outcome outcome = solver.run();
  if (outcome != Admm::Outcome::converged)
    if (auto conflict = find_infeasibility(problem, risk)) return *conflict;
  return finish(solver, outcome, risk);
}

}  // namespace gpfin
