#include "gpfin/portfolio/feasibility.hpp"

#include <cmath>

#include "gpfin/portfolio/admm.hpp"
#include "gpfin/portfolio/factor_newton.hpp"

namespace gpfin {
namespace {

// Limits that miss each other by less than this share are taken to touch: ten bounds of 0.1 do
// not quite add up to a budget of 1.
constexpr double kTouching = 1e-12;

Limits without(Limits limits, Index number) {
  if (number == LimitNumber::kBounds) limits.lower = limits.upper = Vector();
  if (number == LimitNumber::kMaxTrade) limits.max_trade = Vector();
  if (number == LimitNumber::kMaxLeverage) limits.max_leverage = kInfinity;
  if (number == LimitNumber::kMaxTurnover) limits.max_turnover = kInfinity;
  if (number >= LimitNumber::kFirstGroup) {
    limits.group_lower[number - LimitNumber::kFirstGroup] = -kInfinity;
    limits.group_upper[number - LimitNumber::kFirstGroup] = kInfinity;
  }
  return limits;
}

}  // namespace

Allocation refusal(AllocationStatus status, Index assets, Index culprit, double nearest) {
  Allocation out;
  out.weights.setZero(assets);
  out.status = status;
  out.culprit = culprit;
  out.nearest = nearest;
  return out;
}

Index fold_max_trade(Limits& limits, const Vector& previous) {
  const Index n = limits.max_trade.size();
  if (n > 0 && limits.lower.size() == 0) {
    limits.lower.setConstant(n, -kInfinity);
    limits.upper.setConstant(n, kInfinity);
  }
  Index stranded = -1;
  for (Index i = n - 1; i >= 0; --i) {
    const double least = previous[i] - limits.max_trade[i],
                 most = previous[i] + limits.max_trade[i];
    double &lower = limits.lower[i], &upper = limits.upper[i];
    const double gap = std::max(lower - most, least - upper);
    if (gap > kTouching * (std::abs(previous[i]) + limits.max_trade[i])) {
      stranded = i;
      lower = upper = std::clamp(lower, least, most);
    } else {
      const double raised = std::clamp(least, lower, upper);
      upper = std::clamp(most, lower, upper);
      lower = raised;
    }
  }
  limits.max_trade = Vector();
  return stranded;
}

std::optional<Allocation> find_plain_conflict(const Limits& limits, const Vector& previous) {
  const Index n = previous.size();
  const bool bounded = limits.lower.size() > 0;
  if (bounded && limits.max_leverage < kInfinity) {
    const double least = limits.lower.cwiseMax(0.0).cwiseMin(limits.upper).lpNorm<1>();
    if (least > limits.max_leverage * (1.0 + kTouching))
      return refusal(AllocationStatus::leverage_too_low, n, -1, least);
  }
  if (limits.max_turnover < kInfinity) {
    // From the nearest weights within the bounds, each unit of leverage that is shed is a trade.
    const Vector nearest =
        bounded ? previous.cwiseMax(limits.lower).cwiseMin(limits.upper) : previous;
    const double least =
        (nearest - previous).lpNorm<1>() + std::max(nearest.lpNorm<1>() - limits.max_leverage, 0.0);
    if (least - limits.max_turnover > kTouching * std::max(least, previous.lpNorm<1>()))
      return refusal(AllocationStatus::limits_conflict, n);
  }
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

bool proves_conflict(const Limits& limits, const Vector& previous) {
  if (limits.groups.cols() == 0) return false;
  const Index n = previous.size();
  const CovarianceRoot riskless = CovarianceRoot::of({{}, {Matrix(n, 0), Vector::Zero(n)}});
  AllocationProblem bare{Vector::Zero(n), previous, /*ridge=*/1.0};
  bare.limits = limits;
  if (FactorNewton(bare, riskless, nullptr).run({}).status == AllocationStatus::optimal)
    return false;
  bare.ridge = 0.0;
  Admm solver(bare, riskless, {}, nullptr);
  while (solver.run() == Admm::Outcome::stalled)
    if (solver.proves_infeasible()) return true;
  return false;
}

std::vector<Index> conflicting_limits(Limits limits, const Vector& previous) {
  // Each in turn is dropped for good if the rest still conflict.
  const bool is_set[] = {limits.lower.size() > 0,
                         limits.max_trade.size() > 0,
                         limits.max_leverage < kInfinity,
                         limits.max_turnover < kInfinity,
                         false,
                         false};
  std::vector<Index> needed;
  for (Index number = LimitNumber::kFirstGroup + limits.groups.cols() - 1; number >= 0; --number) {
    if (number < LimitNumber::kFirstGroup && !is_set[number]) continue;
    Limits rest = without(limits, number);
    if (fold_max_trade(rest, previous) >= 0 || find_plain_conflict(rest, previous) ||
        proves_conflict(rest, previous))
      limits = without(std::move(limits), number);
    else
      needed.insert(needed.begin(), number);
  }
  return needed;
}

}  // namespace gpfin
