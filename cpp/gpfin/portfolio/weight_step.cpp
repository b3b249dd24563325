#include "gpfin/portfolio/weight_step.hpp"

#include <cmath>

namespace gpfin {
namespace {

/// A sum that falls as its price rises, and minus its derivative.
struct Demand {
  double value, fall;
};

/// Finds the least price at which the demand is within its limit, by Newton's method kept in a
/// bracket. The last call of `demand()` is at that price. `typical()` is a price that has an
/// effect.
template <class Function, class Typical>
void find_price(double& price, double limit, Function demand, Typical typical) {
  constexpr int kMaxSteps = 200;
  double low = -1.0, high = kInfinity;
  for (int step = 0;; ++step) {
    const Demand at = demand();
    const double excess = at.value - limit;
    // The bounds may only just touch the limit, and then no price brings it nearer.
    const double near = at.fall > 0.0 ? 4e-15 * limit : 2e-12 * limit;
    if ((price == 0.0 && excess <= 0.0) || std::abs(excess) <= near || step == kMaxSteps) return;
    (excess > 0.0 ? low : high) = price;
    double next = std::max(price + excess / at.fall, 0.0);
    if (next == price) return;
    if (!(next > low && next < high))
      next = high < kInfinity ? 0.5 * (std::max(low, 0.0) + high) : std::max(2.0 * low, typical());
    if (!(next > low && next < high)) return;
    price = next;
  }
}

}  // namespace

WeightStep::WeightStep(const AllocationProblem& problem)
    : problem_(problem), terms_(problem), slopes_(problem.mu.size()) {}

double WeightStep::Falls::turnover_alone() const {
  const double left = leverage > 0.0 ? turnover - mixed * mixed / leverage : turnover;
  return left > 1e-12 * turnover ? left : 0.0;
}

WeightStep::Falls WeightStep::falls_at(VectorView give, VectorView w) const {
  Falls falls;
  falls.turnover = slopes_.dot(give);
  if (prices_.leverage == 0.0) return falls;
  falls.leverage = falls.turnover;
  for (Index i = 0; prices_.turnover > 0.0 && i < w.size(); ++i)
    falls.mixed += std::copysign(slopes_[i] * give[i], w[i] * (w[i] - problem_.previous[i]));
  return falls;
}

void WeightStep::apply(VectorView v, VectorView give, VectorSpan w) {
  const Limits& limits = problem_.limits;
  const auto respond = [&] {
    terms_.respond(v.data(), give.data(), prices_, w.data(), slopes_.data());
  };
  const auto typical = [&] {
    return (v.cwiseAbs() + problem_.previous.cwiseAbs()).cwiseQuotient(give).maxCoeff();
  };
  const auto leverage = [&] {
    respond();
    return Demand{w.lpNorm<1>(), slopes_.dot(give)};
  };
  const auto within_leverage = [&] {
    if (limits.max_leverage == kInfinity) return respond();
    find_price(prices_.leverage, limits.max_leverage, leverage, typical);
  };
  const auto turnover = [&] {
    within_leverage();
    return Demand{(w - problem_.previous).lpNorm<1>(), falls_at(give, w).turnover_alone()};
  };
  if (limits.max_turnover == kInfinity) return within_leverage();
  find_price(prices_.turnover, limits.max_turnover, turnover, typical);
}

Index WeightStep::write_coupling(VectorView give, VectorView w, MatrixSpan out) const {
  const Falls falls = falls_at(give, w);
  Index columns = 0;
  if (falls.leverage > 0.0) {
    const double scale = 1.0 / std::sqrt(falls.leverage);
    for (Index i = 0; i < w.size(); ++i) out(i, columns) = std::copysign(scale * slopes_[i], w[i]);
    ++columns;
  }
  if (const double fall = falls.turnover_alone(); prices_.turnover > 0.0 && fall > 0.0) {
    const double shared = columns > 0 ? falls.mixed / falls.leverage : 0.0;
    const double scale = 1.0 / std::sqrt(fall);
    for (Index i = 0; i < w.size(); ++i)
      out(i, columns) =
          scale * slopes_[i] *
          (std::copysign(1.0, w[i] - problem_.previous[i]) - shared * std::copysign(1.0, w[i]));
    ++columns;
  }
  return columns;
}

}  // namespace gpfin
