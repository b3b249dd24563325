#include "gpfin/portfolio/scales.hpp"

#include <cmath>

namespace gpfin {
namespace {

double root_mean_square(VectorView v) {
  const double most = largest(v);
  return most > 0.0 ? most * std::sqrt((v / most).squaredNorm() / static_cast<double>(v.size()))
                    : 0.0;
}

}  // namespace

Scales::Scales(const AllocationProblem& problem, const CovarianceRoot& risk, const Vector& pull)
    : variance(risk.variances().mean()), loadings(problem.limits.groups.cols()) {
  const Limits& limits = problem.limits;
  const double root_n = std::sqrt(static_cast<double>(pull.size()));
  const double typical_pull = root_mean_square(pull), held = root_mean_square(problem.previous);
  const double curvature = 2.0 * problem.ridge + problem.risk_aversion * variance;

  // The least size that something holds the weights to, unless the limits force a larger one.
  double allowed = kInfinity, forced = 0.0;
  const auto allow = [&](double size) { allowed = size > 0.0 ? std::min(allowed, size) : allowed; };
  allow(typical_pull / curvature);
  allow(problem.max_vol / std::sqrt(variance));
  allow(problem.max_tracking_error / std::sqrt(variance) + root_mean_square(problem.benchmark));
  allow(limits.max_leverage / root_n);
  allow(limits.max_turnover / root_n + held);
  if (problem.impact.size() > 0)
    allow(std::pow(typical_pull / (1.5 * problem.impact.minCoeff()), 2) + held);
  if (limits.lower.size() > 0) {
    allow(std::max(largest(limits.lower), largest(limits.upper)));
    forced = root_mean_square(limits.lower.cwiseMax(0.0).cwiseMin(limits.upper));
  }
  for (Index j = 0; j < loadings.size(); ++j) {
    const double most = largest(limits.groups.col(j));
    loadings[j] = most > 0.0 ? most : 1.0;
    const double sum = std::clamp(0.0, limits.group_lower[j], limits.group_upper[j]);
    forced = std::max(forced, std::abs(sum) / (loadings[j] * root_n));
  }
  if (allowed == kInfinity) allowed = forced > 0.0 ? forced : 1.0;
  weight = std::max(allowed, forced);

  // The least charge counts, since a huge one may be there only to freeze its asset.
  const auto least = [](const Vector& charge) { return charge.size() ? charge.minCoeff() : 0.0; };
  force = std::max({typical_pull, curvature * weight, least(problem.trade_penalty),
                    least(problem.holding_cost), least(problem.impact) * std::sqrt(weight)});
  if (force == 0.0) force = 1.0;
}

double Scales::multiplier_of(double limit) const {
  return variance > 0.0 ? force / (limit * std::sqrt(variance)) : 0.0;
}

}  // namespace gpfin
