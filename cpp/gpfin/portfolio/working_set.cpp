#include "gpfin/portfolio/working_set.hpp"

#include <cmath>
#include <utility>

namespace gpfin {
namespace {

constexpr Index kFewestAssets = 100;  // With fewer, the whole problem is as quick.
constexpr Index kFewestAdded = 24;

/// For each asset, the slope of the Lagrangian as its weight rises from zero. The costs of holding
/// and the price of leverage are left out, which can only take in an asset too many.
Vector slopes_at(const AllocationProblem& problem, const CovarianceRoot& risk,
                 const Allocation& at) {
  Vector slopes = -problem.mu - 2.0 * problem.ridge * problem.previous;
  for (Index i = 0; i < problem.trade_penalty.size(); ++i)
    slopes[i] += problem.previous[i] > 0.0 ? -problem.trade_penalty[i] : problem.trade_penalty[i];
  for (Index i = 0; i < problem.impact.size(); ++i)
    slopes[i] -= 1.5 * problem.impact[i] * std::sqrt(std::max(problem.previous[i], 0.0));
  if (const double aversion = problem.risk_aversion + at.multiplier; aversion > 0.0)
    risk.add_product(at.weights, aversion, slopes);
  if (const Matrix& groups = problem.limits.groups;
      groups.cols() > 0 && groups.cols() == at.group_multipliers.size())
    add_matmul(slopes, groups, at.group_multipliers);
  return slopes;
}

/// Adds up to `most` assets whose slope is below `limit`, the lowest first.
void take_in(Vector slopes, double limit, Index most, Positions& chosen) {
  for (const Index asset : chosen) slopes[asset] = kInfinity;
  for (const Index asset : rising_order(slopes))
    if (slopes[asset] < limit && most-- > 0) chosen.push_back(asset);
}

}  // namespace

std::optional<Allocation> solve_on_working_set(const AllocationProblem& problem,
                                               const CovarianceRoot& risk, SolverSettings settings,
                                               const Allocation* warm_start) {
  const Index n = risk.assets();
  // An asset at zero still counts toward turnover, and toward the distance from a benchmark.
  if (n < kFewestAssets || problem.limits.lower.size() == 0 || problem.benchmark.size() > 0 ||
      problem.limits.max_turnover < kInfinity)
    return {};
  Allocation whole = warm_start != nullptr ? *warm_start : Allocation();
  if (warm_start == nullptr) whole.weights.setZero(n);
  Positions chosen;
  for (Index i = 0; i < n; ++i)
    if (problem.limits.lower[i] != 0.0 || whole.weights[i] != 0.0) chosen.push_back(i);
  const auto count = [&] { return static_cast<Index>(chosen.size()); };
  take_in(slopes_at(problem, risk, whole), kInfinity, std::max(n / 8, kFewestAdded), chosen);

  int iterations = 0;
  for (bool warm = warm_start != nullptr; count() <= n / 2;) {
    const AllocationProblem part = problem.among(chosen);
    const CovarianceRoot part_risk = risk.among(chosen);
    whole.weights = entries_of(whole.weights, chosen);
    Admm solver(part, part_risk, settings, warm ? &whole : nullptr);
    const Admm::Outcome outcome = solver.run();
    if (outcome == Admm::Outcome::exhausted) break;
    whole = std::move(solver.answer());
    measure_risk(part, part_risk, whole);
    settings.max_iterations -= whole.iterations;
    whole.iterations = iterations += whole.iterations;
    const Vector solved = std::exchange(whole.weights, Vector::Zero(n));
    for (Index k = 0; k < count(); ++k)
      whole.weights[chosen[static_cast<std::size_t>(k)]] = solved[k];

    // Where the few cannot meet the limits, their huge multipliers point to assets that would help.
    warm = outcome == Admm::Outcome::converged;
    const Index before = count();
    take_in(slopes_at(problem, risk, whole), 0.0,
            warm ? std::max(before / 2, kFewestAdded) : before, chosen);
    if (count() == before) return warm ? std::optional(whole) : std::nullopt;
  }
  return {};
}

}  // namespace gpfin
