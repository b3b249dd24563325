#include "gpfin/portfolio/risk_model.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {
namespace {

constexpr Index kFewestReturns = 3;

/// Returns, centred and scaled so that their covariance is the product with their transpose, and
/// the weight that went into each. The weights sum to 1.
struct Weighted {
  Matrix returns;
  Vector weights;
  IndexVector counts = {};  ///< Of each asset's returns, if some may have too few.
};

/// Ledoit and Wolf's (2004) intensity for the standardised returns, whose covariance is the
/// correlation C: the sampling variance of C over |C - I|^2, at most 1. Only the entries off the
/// diagonal are shrunk, so only they count. Constant prices are left out. `dense` is the
/// covariance, or empty if that was not formed.
double ledoit_wolf(const Weighted& data, const Vector& variances, const Matrix& dense) {
  const Vector precision = (variances.array() > 0.0).select(variances.cwiseInverse(), 0.0);
  double squared_size = 0.0, fourth_moment = 0.0;
  for (Index j = 0; j < dense.cols(); ++j)
    squared_size += precision[j] * dense.col(j).cwiseAbs2().dot(precision);
  if (dense.size() == 0) {
    // The products of the days have the same sum of squares as those of the assets.
    Matrix standard = data.returns;
    const Vector scales = precision.cwiseSqrt();
    for (Index t = 0; t < standard.cols(); ++t) standard.col(t).array() *= scales.array();
    const Matrix days = lower_products(standard.transpose());
    squared_size = 2.0 * days.squaredNorm() - days.diagonal().squaredNorm();
  }
  for (Index t = 0; t < data.returns.cols(); ++t) {
    const auto squares = data.returns.col(t).cwiseAbs2().cwiseProduct(precision);
    const double squared_norm = squares.sum();
    fourth_moment += (squared_norm * squared_norm - squares.squaredNorm()) / data.weights[t];
  }
  const double distance = squared_size - precision.dot(variances);
  const double variance = (fourth_moment - distance) * data.weights.squaredNorm();
  return distance > 0.0 ? std::clamp(variance / distance, 0.0, 1.0) : 0.0;
}

/// A column for each of the `count` returns after row `start`.
Matrix returns_after(const Market& market, const std::vector<Index>& assets, Index start,
                     Index count) {
  const auto n = static_cast<Index>(assets.size());
  Matrix returns(n, count);
  for (Index t = 0; t < count; ++t)
    for (Index i = 0; i < n; ++i) {
      const Index asset = assets[static_cast<std::size_t>(i)];
      returns(i, t) = market.prices(asset, start + t + 1) / market.prices(asset, start + t) - 1.0;
    }
  return returns;
}

Weighted equally_weighted(const Market& market, const RiskWindow& window) {
  const Index start = window.first_row(market), row = market.row_of(window.decision);
  const Index count = row - start;
  Matrix returns = returns_after(market, window.assets, start, count);
  const auto rows = static_cast<double>(count);
  const double periods = market.periods_per_year(window.months, window.decision);
  IndexVector counts(returns.rows());
  for (Index i = 0; i < counts.size(); ++i) {
    const Index asset = window.assets[static_cast<std::size_t>(i)];
    counts[i] = std::clamp(row - market.history_starts(asset, window.decision), Index{0}, count);
    if (counts[i] == count) continue;
    // The missing returns take the mean of the rest, and so add nothing once centred.
    auto known = returns.row(i).tail(counts[i]);
    known *= counts[i] < kFewestReturns
                 ? 0.0
                 : std::sqrt((rows - 1.0) / static_cast<double>(counts[i] - 1));
    returns.row(i).head(count - counts[i]).setConstant(counts[i] > 0 ? known.mean() : 0.0);
  }
  const double scale = std::sqrt(periods / (rows - 1.0));
  Vector mean = Vector::Zero(returns.rows());
  for (Index t = 0; t < count; ++t) mean += returns.col(t);
  mean /= rows;
  for (Index t = 0; t < count; ++t) returns.col(t) = scale * (returns.col(t) - mean);
  return {std::move(returns), Vector::Constant(count, 1.0 / rows), std::move(counts)};
}

Weighted exponentially_weighted(const Market& market, const RiskWindow& window) {
  const std::vector<Index>& assets = window.assets;
  const Index decision = window.decision, months = window.months;
  constexpr double kHalfLives = 16.0;  // Older rows have 0.0015% of the weight.
  const double half_life = static_cast<double>(months) / 24.0;
  const Index row = market.row_of(decision);
  Index start = row;
  for (double age = 0.0; start > 0 && (age < kHalfLives * half_life || row - start < 2); --start)
    age += market.years[start];
  const Index count = row - start;
  Vector weights(count);
  double age = 0.0;
  for (Index t = count - 1; t >= 0; --t) {
    weights[t] = std::exp2(-std::min(age / half_life, kHalfLives));
    age += market.years[start + t + 1];
  }
  weights /= weights.sum();

  // An asset with a shorter history has no returns before it. Its variance is right, and its
  // correlations are pulled to zero by the root of the weight that it lacks.
  Matrix returns = returns_after(market, assets, start, count);
  for (Index i = 0; i < returns.rows(); ++i) {
    const Index since = market.history_starts(assets[static_cast<std::size_t>(i)], decision);
    const Index available = std::min(row - since, count);
    require(available >= 2, "a covariance needs at least two returns");
    const auto used = weights.tail(available);
    const double total = used.sum();
    returns.row(i).tail(available).array() -= returns.row(i).tail(available).dot(used) / total;
    returns.row(i).head(count - available).setZero();
    // Years are counted where older rows are of another frequency.
    double periods = market.periods_per_year(months, decision);
    const double counted = total / used.dot(market.years.segment(row - available + 1, available));
    if (std::abs(std::log(counted / periods)) > 0.15) periods = counted;
    returns.row(i) *= std::sqrt(periods / (total - used.squaredNorm() / total));
  }
  for (Index t = 0; t < count; ++t) returns.col(t) *= std::sqrt(weights[t]);
  return {std::move(returns), std::move(weights)};
}

}  // namespace

Vector squared_rows(const Matrix& a) {
  Vector sums = Vector::Zero(a.rows());
  for (Index t = 0; t < a.cols(); ++t) sums += a.col(t).cwiseAbs2();
  return sums;
}

void require_finite_variances(const Vector& variances) {
  if (!variances.allFinite())
    throw NumericalError("a covariance overflowed; check the prices for jumps of many magnitudes");
}

void guess_unknown_variances(const IndexVector& counts, Index length, Vector& variances) {
  const auto known = counts.array() >= std::min(kFewestReturns, length);
  if (known.all() || !known.any()) return;
  const double mean = known.select(variances, 0.0).sum() / static_cast<double>(known.count());
  variances = known.select(variances, mean);
}

Index RiskWindow::first_row(const Market& market) const {
  const Index first = std::max(market.rows_back(months, decision), Index{0});
  require(market.row_of(decision) - first >= 2, "a covariance needs at least two returns");
  return first;
}

Vector LowRankCovariance::variances() const { return squared_rows(factor) + specific; }

Matrix LowRankCovariance::dense() const {
  Matrix out = lower_products(factor);
  mirror_lower_triangle(out);
  out.diagonal() += specific;
  return out;
}

void RiskEstimate::shrink(double shrinkage) {
  if (shrinkage == 0.0) return;
  if (is_dense()) {
    const Vector variances = dense.diagonal();
    dense *= 1.0 - shrinkage;
    dense.diagonal() = variances;
  } else {
    low_rank.specific += shrinkage * squared_rows(low_rank.factor);
    low_rank.factor *= std::sqrt(1.0 - shrinkage);
  }
}

RiskEstimate estimate_risk(const Market& market, const RiskWindow& window) {
  poll_interrupt();
  const auto weigh = window.exponential ? exponentially_weighted : equally_weighted;
  Weighted data = weigh(market, window);
  const Vector variances = squared_rows(data.returns);
  require_finite_variances(variances);
  Vector guessed = variances;
  guess_unknown_variances(data.counts, data.returns.cols(), guessed);
  RiskEstimate out;
  if (data.returns.cols() > window.most_rank) {
    out.dense = lower_products(data.returns);
    mirror_lower_triangle(out.dense);
  }
  const double shrinkage =
      window.shrinkage ? *window.shrinkage : ledoit_wolf(data, variances, out.dense);
  if (out.is_dense())
    out.dense.diagonal() += guessed - variances;
  else
    out.low_rank = {std::move(data.returns), guessed - variances};
  out.shrink(shrinkage);
  return out;
}

}  // namespace gpfin
