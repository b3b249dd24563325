#include "gpfin/search/loss_model.hpp"

#include <cmath>

#include "gpfin/gp/fit.hpp"
#include "gpfin/numerics/selection.hpp"

namespace gpfin {
namespace {

// Hyperparameters are fitted to at most this many observations.
constexpr Index kMostFitted = 200;
// In log posterior density. A rough fit is enough, as the next one starts where it ends.
constexpr double kFitTolerance = 0.02;
constexpr double kLeastNoise = 1e-3;  // As a share of the variance of the losses.
constexpr double kNoiseOdds = 2.0;    // In logarithms.
constexpr double kSpacing = 0.005;    // In the unit cube.

/// The rows without those of `may_thin` that have a lower one close by; or all, if the rest are
/// equal.
std::vector<Index> spaced(const Matrix& inputs, const Vector& losses,
                          const std::vector<Index>& rows, const Mask& may_thin) {
  std::vector<Index> kept;
  for (const Index place : rising_order(entries_of(losses, rows))) {
    const Index row = rows[static_cast<std::size_t>(place)];
    const auto close = [&](Index other) {
      return (inputs.row(other) - inputs.row(row)).squaredNorm() < kSpacing * kSpacing;
    };
    if (!may_thin[row] || std::none_of(kept.begin(), kept.end(), close)) kept.push_back(row);
  }
  return losses[kept.front()] < losses[kept.back()] ? kept : rows;
}

}  // namespace

Matrix WarpedPosterior::band(const Matrix& inputs, double deviations) const {
  posterior.check(inputs);
  Matrix mean, out(inputs.rows(), 3);
  Vector variance;
  posterior.predict(inputs, mean, &variance);
  for (Index i = 0; i < inputs.rows(); ++i) {
    const double middle = mean(i, 0), reach = deviations * std::sqrt(variance[i]);
    out.row(i) << warp.invert(middle), warp.invert(middle - reach), warp.invert(middle + reach);
  }
  return out;
}

void LossModel::check(Index width) const {
  require(kernel != nullptr && kernel->input_count() <= width,
          "the kernel reads more inputs than the space has");
  const Index size = kernel->parameter_count() + 2;
  prior.check(size);
  require(median.size() == size && first_theta.size() == size && median.allFinite() &&
              first_theta.allFinite(),
          "each start needs one finite entry per hyperparameter");
}

double LossModel::fit(const Matrix& inputs, const Vector& losses, const Mask& may_thin,
                      WarmStart& start) const {
  if (start.theta.size() != median.size()) start = {first_theta, {}, 0};
  Matrix starts = start.theta.transpose();
  if (losses.size() >= start.next_restart) {
    // Warm starts can stay on a peak that early data raised, so start afresh now and then.
    starts.conservativeResize(2, Eigen::NoChange);
    starts.row(1) = median;
    start.next_restart = (5 * losses.size() + 3) / 4;
  }
  std::vector<Index> rows = thinned(losses, kMostFitted);
  if (may_thin.any()) rows = spaced(inputs, losses, rows, may_thin);
  WarpedEvidence evidence(kernel, rows_of(inputs, rows), entries_of(losses, rows));
  QuasiNewtonSettings settings;
  settings.gradient_tolerance = settings.value_tolerance = kFitTolerance;
  settings.trust_curvature = true;
  const FitResult end = fit_hyperparameters(evidence, starts, prior, settings, start.curvature);
  start.theta = end.theta;
  start.curvature = end.curvature;
  return end.value;
}

bool LossModel::needs_noise(const Matrix& inputs, const Vector& losses) const {
  const Mask none = Mask::Zero(losses.size());
  const Index noise = median.size() - 2, never = losses.size() + 1;
  WarmStart start{median, {}, never};
  const double with_noise = fit(inputs, losses, none, start);
  if (start.theta[noise] < std::log(kLeastNoise)) return false;
  LossModel exact = *this;
  exact.prior.lower[noise] = exact.prior.upper[noise] = std::log(1e-3 * kLeastNoise);
  exact.prior.precision[noise] = 0.0;
  start = {start.theta, {}, 0};
  start.theta[noise] = exact.median[noise] = exact.prior.lower[noise];
  return with_noise > exact.fit(inputs, losses, none, start) + kNoiseOdds;
}

WarpedPosterior LossModel::condition(const Matrix& inputs, const Vector& losses,
                                     const Vector& theta) const {
  const Warp warp(losses, theta[theta.size() - 1]);
  return {warp, Posterior(FactoredModel(kernel, inputs, warp.values(), Backend::serial),
                          theta.head(theta.size() - 1))};
}

}  // namespace gpfin
