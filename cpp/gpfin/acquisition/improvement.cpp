#include "gpfin/acquisition/improvement.hpp"

#include "gpfin/numerics/normal.hpp"

namespace gpfin {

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
