#include "gpfin/acquisition/improvement.hpp"

#include <array>
#include <utility>

#include "gpfin/numerics/normal.hpp"
#include "gpfin/numerics/simd.hpp"

namespace gpfin {
namespace {

// With h = phi + z Phi, the ratio h(-t) / phi(t) falls like 1 / t^2. Times (t + kKnee)^2, it is so
// smooth in u = (t - kKnee) / (t + kKnee) that a short Chebyshev series gives it for all t >= 0.
constexpr double kKnee = 4.0;
constexpr std::size_t kTerms = 24;
using Polynomial = std::array<double, kTerms>;

double tail_ratio(double t) {
  if (t < 2.0) return 1.0 - t * normal_cdf(-t) / normal_pdf(t);
  double fraction = 0.0;  // Laplace's, in which nothing cancels: Phi / phi = 1 / (t + fraction).
  for (double k = 300.0; k >= 1.0; --k) fraction = k / (t + fraction);
  return fraction / (t + fraction);
}

Polynomial fit_tail_series() {
  Polynomial series{};
  for (std::size_t node = 0; node < kTerms; ++node) {
    const double angle = kPi * (static_cast<double>(node) + 0.5) / kTerms, u = std::cos(angle);
    const double t = kKnee * (1.0 + u) / (1.0 - u),
                 value = tail_ratio(t) * (t + kKnee) * (t + kKnee);
    for (std::size_t k = 0; k < kTerms; ++k)
      series[k] += (k == 0 ? 1.0 : 2.0) / kTerms * value * std::cos(static_cast<double>(k) * angle);
  }
  return series;
}

}  // namespace

void LogExpectedImprovement::score_moments(const double* means, Vector& variances) const {
  // Several short loops without branches, so that each vectorises and keeps the processor busy.
  static const Polynomial series = fit_tail_series();
  constexpr Index kBatch = 8 * simd::kWidth;
  for (Index first = 0; first < variances.size(); first += kBatch) {
    const Index count = std::min(kBatch, variances.size() - first);
    double* const out = variances.data() + first;
    double sigma[kBatch], z[kBatch], inverse[kBatch] = {}, ratio[kBatch];
    for (Index i = 0; i < count; ++i) {
      sigma[i] = std::sqrt(out[i] < kSmallestVariance ? kSmallestVariance : out[i]);
      z[i] = (threshold_ - means[first + i]) / sigma[i];
      inverse[i] = 1.0 / (std::abs(z[i]) + kKnee);
    }
    for (Index i = 0; i < count; i += 4 * simd::kWidth) {
      using namespace simd;
      Pack twice_u[4], now[4], before[4];  // Clenshaw's recurrence.
      for (int p = 0; p < 4; ++p) {
        twice_u[p] = fma(broadcast(-4.0 * kKnee), load(inverse + i + p * kWidth), broadcast(2.0));
        now[p] = before[p] = broadcast(0.0);
      }
      for (std::size_t k = kTerms - 1; k > 0; --k)
        for (int p = 0; p < 4; ++p)
          before[p] =
              std::exchange(now[p], fma(twice_u[p], now[p], sub(broadcast(series[k]), before[p])));
      for (int p = 0; p < 4; ++p)
        store(ratio + i + p * kWidth,
              fma(mul(broadcast(0.5), twice_u[p]), now[p], sub(broadcast(series[0]), before[p])));
    }
    for (Index i = 0; i < count; ++i) {
      // h(z) = z + h(-z), and for z <= 0 the density is kept in its logarithm.
      const double tail = kInverseRootTwoPi * ratio[i] * inverse[i] * inverse[i];
      ratio[i] =
          sigma[i] * (z[i] > 0.0 ? z[i] + tail * simd::exp_negative(0.5 * z[i] * z[i]) : tail);
    }
    for (Index i = 0; i < count; ++i)
      out[i] = simd::log_of(ratio[i]) - (z[i] > 0.0 ? 0.0 : 0.5 * z[i] * z[i]);
  }
}

MomentScore log_expected_improvement(double mean, double variance, double threshold) {
  // The improvement is sigma h(z), with h = phi + z Phi and h' = Phi.
  const double floored = std::max(variance, kSmallestVariance), sigma = std::sqrt(floored);
  const double z = (threshold - mean) / sigma;
  double value, cdf_over_h, pdf_over_h;
  if (z > kNormalTail) {
    const double pdf = normal_pdf(z), cdf = normal_cdf(z), h = pdf + z * cdf;
    value = std::log(sigma * h);
    cdf_over_h = cdf / h;
    pdf_over_h = pdf / h;
  } else {
    const double h_over_pdf = normal_tail_series(z);  // The two terms of h would cancel.
    value = std::log(sigma * kInverseRootTwoPi * h_over_pdf) - 0.5 * z * z;
    pdf_over_h = 1.0 / h_over_pdf;
    cdf_over_h = (1.0 - pdf_over_h) / z;
  }
  return {value, -cdf_over_h / sigma, 0.5 * pdf_over_h / floored};
}

MomentScore log_probability_below(double mean, double variance, double threshold) {
  const double floored = std::max(variance, kSmallestVariance), sigma = std::sqrt(floored);
  const double z = (threshold - mean) / sigma;
  const LogCdf below = normal_log_cdf(z);
  return {below.value, -below.slope / sigma, -0.5 * below.slope * z / floored};
}

}  // namespace gpfin
