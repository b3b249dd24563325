#include "gpfin/portfolio/asset_terms.hpp"

#include <cmath>

namespace gpfin {
namespace {

struct AssetColumns {
  const double *v, *give, *previous, *previous_roots, *penalty, *impact, *holding, *lower, *upper;
};

/// The loop has no branch, so that it vectorises.
template <bool kImpact>
void respond_each(Index n, const AssetColumns in, AssetTerms::Prices prices,
                  double* __restrict weights, double* __restrict slopes) {
  for (Index i = 0; i < n; ++i) {
    const double v = in.v[i], give = in.give[i], held = in.previous[i];
    const double lower = in.lower[i], upper = in.upper[i];
    const double reach = (in.penalty[i] + prices.turnover) * give;
    const double drag = kImpact ? 1.5 * in.impact[i] * give : 0.0;
    // The costs of trading pull toward the previous weight, and those of holding toward zero.
    // Neither pulls past its own kink, so the side of zero is known before the second acts.
    const double at_zero = kImpact ? reach + drag * in.previous_roots[i] : reach;
    const double side = v + (held < 0.0 ? -at_zero : at_zero) < 0.0 ? -1.0 : 1.0;
    const double pulled = v - side * (in.holding[i] + prices.leverage) * give;
    const double least = pulled - reach, most = pulled + reach;
    double traded = held < least ? least : held, slope = 1.0;
    traded = traded > most ? most : traded;
    const bool kinked = (reach > 0.0) & (traded == held);
    if constexpr (kImpact) {
      // The trade is r^2, where r^2 + drag r is the trade that there would be with no impact.
      const double free_trade = std::abs(traded - held);
      const double root = std::sqrt(drag * drag + 4.0 * free_trade);
      const double half_slope = 2.0 * free_trade / (root * (drag + root) + 1e-300);
      slope = drag > 0.0 ? 2.0 * half_slope : 1.0;
      traded = held + std::copysign(half_slope * root * half_slope * root, traded - held);
    }
    double weight = side * traded > 0.0 ? traded : 0.0;
    weight = weight < lower ? lower : weight;
    weight = weight > upper ? upper : weight;
    weights[i] = weight;
    slopes[i] = ((weight != traded) | kinked | (lower == upper)) ? 0.0 : slope;
  }
}

}  // namespace

AssetTerms::AssetTerms(const AllocationProblem& problem)
    : problem_(problem), zeros_(Vector::Zero(problem.mu.size())) {
  if (problem.impact.size() > 0) previous_roots_ = problem.previous.cwiseAbs().cwiseSqrt();
  if (problem.limits.lower.size() > 0) return;
  no_lower_.setConstant(zeros_.size(), -kInfinity);
  no_upper_.setConstant(zeros_.size(), kInfinity);
}

const double* AssetTerms::entries(const Vector& values) const {
  return (values.size() > 0 ? values : zeros_).data();
}

void AssetTerms::respond(const double* v, const double* give, Prices prices, double* weights,
                         double* slopes) const {
  const bool bounded = no_lower_.size() == 0;
  const AssetColumns columns{v,
                             give,
                             problem_.previous.data(),
                             previous_roots_.data(),
                             entries(problem_.trade_penalty),
                             problem_.impact.data(),
                             entries(problem_.holding_cost),
                             (bounded ? problem_.limits.lower : no_lower_).data(),
                             (bounded ? problem_.limits.upper : no_upper_).data()};
  const auto respond = problem_.impact.size() > 0 ? respond_each<true> : respond_each<false>;
  respond(zeros_.size(), columns, prices, weights, slopes);
}

Vector AssetTerms::unmet_forces(const Vector& weights, const Vector& forces, Prices prices) const {
  const double *penalty = entries(problem_.trade_penalty), *impact = entries(problem_.impact),
               *holding = entries(problem_.holding_cost);
  Vector unmet(weights.size());
  for (Index i = 0; i < weights.size(); ++i) {
    const double trade = weights[i] - problem_.previous[i];
    const double on_trade =
        penalty[i] + prices.turnover + 1.5 * impact[i] * std::sqrt(std::abs(trade));
    const double on_size = holding[i] + prices.leverage;
    const double left = forces[i] - sign_of(trade) * on_trade - sign_of(weights[i]) * on_size;
    // On its kink a charge holds back any force up to its own size.
    const double grip = (trade == 0.0 ? on_trade : 0.0) + (weights[i] == 0.0 ? on_size : 0.0);
    unmet[i] = left - std::min(std::max(left, -grip), grip);
  }
  return unmet;
}

}  // namespace gpfin
