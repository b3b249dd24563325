#include "gpfin/portfolio/risk_model.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"

namespace gpfin {
namespace {

/// Ledoit and Wolf's (2004) intensity for the standardised returns z, whose covariance is the
/// correlation C: the sampling variance of C over |C - I|^2, at most 1. Constant prices are left
/// out. The `weights` of the returns sum to 1.
double ledoit_wolf(const Matrix& centred, const Vector& weights, const Matrix& covariance) {
  const auto inverse = [](const Vector& v) -> Vector {
    return (v.array() > 0.0).select(v.cwiseInverse(), 0.0);
  };
  const Matrix squares = centred.cwiseAbs2();
  const Vector squared_norms = squares.transpose() * inverse(squares * weights);
  const Vector precision = inverse(covariance.diagonal());
  const double squared_size = precision.dot(covariance.cwiseAbs2() * precision);
  const double distance = squared_size - precision.dot(covariance.diagonal());
  const double variance =
      (squared_norms.cwiseAbs2().dot(weights) - squared_size) * weights.squaredNorm();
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

/// scale x returns returns'
Matrix products_of(const Matrix& returns, double scale) {
  Matrix lower = Matrix::Zero(returns.rows(), returns.rows());
  lower.selfadjointView<Eigen::Lower>().rankUpdate(returns, scale);
  if (!lower.allFinite())
    throw NumericalError("a covariance overflowed; check the prices for jumps of many magnitudes");
  return lower.selfadjointView<Eigen::Lower>();
}

}  // namespace

Matrix sample_covariance(const Market& market, const std::vector<Index>& assets, Index decision,
                         Index months, std::optional<double> shrinkage) {
  poll_interrupt();
  const Index start = market.rows_back(months, decision), count = market.row_of(decision) - start;
  require(start >= 0 && count >= 2, "a covariance needs at least two returns");
  Matrix returns = returns_after(market, assets, start, count);
  const Vector mean = returns.rowwise().mean();
  returns.colwise() -= mean;
  const auto rows = static_cast<double>(count);
  const Matrix covariance =
      products_of(returns, market.periods_per_year(months, decision) / (rows - 1.0));
  if (!shrinkage) shrinkage = ledoit_wolf(returns, Vector::Constant(count, 1.0 / rows), covariance);
  return shrunk(covariance, *shrinkage);
}

Matrix exponential_covariance(const Market& market, const std::vector<Index>& assets,
                              Index decision, Index months, std::optional<double> shrinkage) {
  poll_interrupt();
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
  Matrix returns = returns_after(market, assets, start, count), scaled(returns.rows(), count);
  for (Index i = 0; i < returns.rows(); ++i) {
    const Index since = market.history_starts(assets[static_cast<std::size_t>(i)], decision);
    const Index own = std::min(row - since, count);
    require(own >= 2, "a covariance needs at least two returns");
    const auto used = weights.tail(own);
    const double total = used.sum();
    returns.row(i).tail(own).array() -= returns.row(i).tail(own).dot(used) / total;
    returns.row(i).head(count - own).setZero();
    // Years are counted where older rows are of another frequency.
    double periods = market.periods_per_year(months, decision);
    const double counted = total / used.dot(market.years.segment(row - own + 1, own));
    if (std::abs(std::log(counted / periods)) > 0.15) periods = counted;
    scaled.row(i) = returns.row(i) * std::sqrt(periods / (total - used.squaredNorm() / total));
  }
  scaled.array().rowwise() *= weights.cwiseSqrt().transpose().array();
  const Matrix covariance = products_of(scaled, 1.0);
  return shrunk(covariance, shrinkage ? *shrinkage : ledoit_wolf(returns, weights, covariance));
}

Matrix shrunk(const Matrix& covariance, double shrinkage) {
  Matrix out = (1.0 - shrinkage) * covariance;
  out.diagonal() = covariance.diagonal();
  return out;
}

}  // namespace gpfin
