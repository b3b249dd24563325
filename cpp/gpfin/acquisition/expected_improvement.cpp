#include "gpfin/acquisition/expected_improvement.hpp"

#include "gpfin/numerics/normal.hpp"

namespace gpfin {

LogImprovement log_expected_improvement(double mean, double variance, double best) {
  // The improvement is sigma h(z), with h = phi + z Phi and h' = Phi.
  constexpr double kSmallestVariance = 1e-30;
  const double floored = std::max(variance, kSmallestVariance), sigma = std::sqrt(floored);
  const double z = (best - mean) / sigma;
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
  return {value, -cdf_over_h / sigma,
          variance < kSmallestVariance ? 0.0 : 0.5 * pdf_over_h / floored};
}

LogExpectedImprovement::LogExpectedImprovement(const Posterior& posterior, double best)
    : Acquisition(posterior), best_(best), probe_(posterior) {
  require(std::isfinite(best), "the best value must be finite");
}

void LogExpectedImprovement::score(MatrixView points, Vector& scores) {
  posterior().predict(points, mean_, &scores);
  for (Index i = 0; i < scores.size(); ++i)
    scores[i] = log_expected_improvement(mean_(i, 0), scores[i], best_).value;
}

double LogExpectedImprovement::score_with_gradient(const Vector& point, Vector& gradient) {
  probe_.move_to(point);
  const LogImprovement score = log_expected_improvement(probe_.mean(), probe_.variance(), best_);
  probe_.gradient(score.by_mean, score.by_variance, gradient);
  return score.value;
}

}  // namespace gpfin
