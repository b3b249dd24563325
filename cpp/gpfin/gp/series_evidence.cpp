#include "gpfin/gp/series_evidence.hpp"

#include <cmath>

namespace gpfin {

SeriesEvidence::SeriesEvidence(MarkovForm form, Series series)
    : filter_(std::move(form)), series_(std::move(series)) {
  require(series_.rows() > 0, "a Gaussian process needs at least one observation");
  series_.given = std::vector<Index>();
  if (series_.basis == 0) return;
  residuals_.times = series_.times;
  residuals_.noise = series_.noise;
  residuals_.columns = series_.columns - series_.basis;
  residuals_.values.resize(static_cast<std::size_t>(series_.rows() * residuals_.columns));
}

bool SeriesEvidence::remove_trend() {
  FilterState state = filter_.start(series_.columns);
  FilterTotals totals(series_);
  if (!filter_.forward(series_, 0, series_.rows(), -kInfinity, state, totals)) return false;
  const Matrix coefficients = totals.trend().coefficients;
  double* out = residuals_.values.data();
  for (Index row = 0; row < series_.rows(); ++row) {
    const double* const values = series_.values_of(row);
    for (Index output = 0; output < coefficients.cols(); ++output, ++out) {
      *out = values[series_.basis + output];
      for (Index k = 0; k < series_.basis; ++k) *out -= values[k] * coefficients(k, output);
    }
  }
  return true;
}

double SeriesEvidence::evaluate(const Vector& theta, Vector& gradient) {
  filter_.form.set(theta);
  // At the best coefficients, the likelihood and its gradient are those of the residuals.
  const Series& plain = series_.basis == 0 ? series_ : residuals_;
  double value = 0.0;
  filter_.with_jitter(series_, [&] {
    FilterTotals totals(plain);
    FilterAdjoint adjoint(filter_.form.size(), plain.columns);
    if (series_.basis > 0 && !remove_trend()) return false;
    if (!filter_.forward_and_back(plain, totals, adjoint)) return false;
    const double each =
        totals.log_determinant + static_cast<double>(plain.rows()) * std::log(2.0 * kPi);
    value = -0.5 * (totals.squares + static_cast<double>(plain.columns) * each);
    gradient = filter_.form.gradient(adjoint.by_variance, adjoint.by_rate, adjoint.by_noise);
    return true;
  });
  if (!std::isfinite(value)) throw NumericalError(kTargetsTooLarge);
  return value;
}

}  // namespace gpfin
