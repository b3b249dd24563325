#include "gpfin/acquisition/max_value_entropy.hpp"

#include "gpfin/numerics/normal.hpp"

namespace gpfin {

MaxValueEntropy::MaxValueEntropy(const Support& support, Index draws, std::uint64_t seed)
    : PointwiseAcquisition(support.posterior()) {
  Random random(seed);
  minima_ = support.draws(draws, random).colwise().minCoeff();
  // The formula knows no noise. A lowest value within the noise of the lowest mean would promise
  // much from evaluating that point again, which would in truth tell nothing.
  Index lowest;
  const double mean = support.mean().minCoeff(&lowest);
  const double unresolved_variance =
      std::min(support.noise(), support.covariance()(lowest, lowest));
  minima_ = minima_.cwiseMin(mean - 3.0 * std::sqrt(unresolved_variance));
}

MomentScore MaxValueEntropy::at(double mean, double variance) const {
  // With g = (mean - minimum) / sigma and r = pdf(g) / cdf(g), the loss is g r / 2 - log cdf(g),
  // and its slope is -r (1 + g (g + r)) / 2. The sums are over the largest pdf, which may
  // underflow.
  const double floored = std::max(variance, kSmallestVariance), sigma = std::sqrt(floored);
  const double nearest = std::max((mean - minima_.maxCoeff()) / sigma, 0.0);
  const double scale = nearest > 5.0 ? 0.5 * nearest * nearest : 0.0;
  double loss = 0.0, slope = 0.0, slope_times_g = 0.0;
  for (const double minimum : minima_) {
    const double g = std::max((mean - minimum) / sigma, -1e3);
    double term, r;  // Both times exp(scale).
    if (g > 5.0) {
      r = kInverseRootTwoPi * std::exp(std::min(scale - 0.5 * g * g, 0.0));
      term = r * (0.5 * g + (1.0 - 1.0 / (g * g + 2.7)) / g);
    } else {
      const LogCdf below = normal_log_cdf(g);
      r = below.slope;
      term = 0.5 * g * r - below.value;
    }
    const double term_slope = -0.5 * r * (1.0 + g * (g + (g > 5.0 ? 0.0 : r)));
    loss += term;
    slope += term_slope;
    slope_times_g += term_slope * g;
  }
  loss = std::max(loss, 1e-300);
  return {std::log(loss / static_cast<double>(minima_.size())) - scale, slope / (loss * sigma),
          -0.5 * slope_times_g / (loss * floored)};
}

}  // namespace gpfin
