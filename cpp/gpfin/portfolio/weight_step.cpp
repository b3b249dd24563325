#include "gpfin/portfolio/weight_step.hpp"

#include <cmath>

namespace gpfin {

WeightStep::WeightStep(const AllocationProblem& problem)
    : problem_(problem),
      lower_(problem.limits.lower),
      upper_(problem.limits.upper),
      free_sides_(problem.mu.size()) {
  if (lower_.size() > 0) return;
  lower_.setConstant(problem.mu.size(), -kInfinity);
  upper_.setConstant(problem.mu.size(), kInfinity);
}

WeightStep::Leverage WeightStep::at_price(double price, VectorView v, VectorView give,
                                          VectorSpan w) {
  const double* previous = problem_.previous.data();
  const double penalty = problem_.trade_penalty;
  for (Index i = 0; i < v.size(); ++i) {
    // The trade penalty pulls toward the previous weight and the price toward zero. Neither pulls
    // past its own kink, so the side of zero is known before the price acts.
    const double reach = penalty * give[i], held = previous[i];
    const double side = std::min(std::max(held, v[i] - reach), v[i] + reach) < 0.0 ? -1.0 : 1.0;
    const double pulled = v[i] - side * price * give[i];
    const double traded = std::min(std::max(held, pulled - reach), pulled + reach);
    const double weight =
        std::min(std::max(side * traded > 0.0 ? traded : 0.0, lower_[i]), upper_[i]);
    const bool resting = (weight != traded) | ((reach > 0.0) & (traded == held));
    w[i] = weight;
    free_sides_[i] = resting ? 0.0 : side;
  }
  if (problem_.limits.max_leverage == kInfinity) return {0.0, 0.0};
  return {w.lpNorm<1>(), free_sides_.cwiseAbs().dot(give)};
}

void WeightStep::apply(VectorView v, VectorView give, VectorSpan w) {
  // Leverage is piecewise linear in its price, and falls: Newton's method, kept in a bracket.
  constexpr int kMaxSteps = 200;
  const double limit = problem_.limits.max_leverage;
  double low = -1.0, high = kInfinity;
  for (int step = 0; step < kMaxSteps; ++step) {
    const Leverage leverage = at_price(price_, v, give, w);
    const double excess = leverage.value - limit;
    if ((price_ == 0.0 && excess <= 0.0) || std::abs(excess) <= 4e-15 * limit) return;
    (excess > 0.0 ? low : high) = price_;
    double next = std::max(price_ + excess / leverage.fall, 0.0);
    if (next == price_) return;
    if (!(next > low && next < high)) {
      // At this price every weight is as near zero as its bounds allow.
      const double enough = v.cwiseAbs().cwiseQuotient(give).maxCoeff() + problem_.trade_penalty;
      next = 0.5 * (std::max(low, 0.0) + std::min(high, 2.0 * enough));
      if (!(next > low && next < high)) return;
    }
    price_ = next;
  }
}

}  // namespace gpfin
