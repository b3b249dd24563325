#include "gpfin/portfolio/risk_model.hpp"

#include "gpfin/numerics/interrupt.hpp"

namespace gpfin {
namespace {

/// Ledoit and Wolf's (2004) intensity for the standardised returns z, whose covariance is the
/// correlation C: the sampling variance of C over |C - I|^2, at most 1. Constant prices are left
/// out.
double ledoit_wolf(const Matrix& centred, const Matrix& covariance) {
  const auto inverse = [](const Vector& v) -> Vector {
    return (v.array() > 0.0).select(v.cwiseInverse(), 0.0);
  };
  const Matrix squares = centred.cwiseAbs2();
  const Vector squared_norms = squares.transpose() * inverse(squares.rowwise().mean());
  const Vector precision = inverse(covariance.diagonal());
  const double squared_size = precision.dot(covariance.cwiseAbs2() * precision);
  const double distance = squared_size - precision.dot(covariance.diagonal());
  const double variance =
      (squared_norms.cwiseAbs2().mean() - squared_size) / static_cast<double>(centred.cols());
  return distance > 0.0 ? std::clamp(variance / distance, 0.0, 1.0) : 0.0;
}

}  // namespace

Matrix sample_covariance(const Market& market, const std::vector<Index>& assets, Index decision,
                         Index months, std::optional<double> shrinkage) {
  poll_interrupt();
  const Index start = market.rows_back(months, decision), count = market.row_of(decision) - start;
  require(start >= 0 && count >= 2, "a covariance needs at least two returns");
  const auto n = static_cast<Index>(assets.size());
  Matrix returns(n, count);
  for (Index t = 0; t < count; ++t)
    for (Index i = 0; i < n; ++i) {
      const Index asset = assets[static_cast<std::size_t>(i)];
      returns(i, t) = market.prices(asset, start + t + 1) / market.prices(asset, start + t) - 1.0;
    }
  const Vector mean = returns.rowwise().mean();
  returns.colwise() -= mean;

  Matrix lower = Matrix::Zero(n, n);
  lower.selfadjointView<Eigen::Lower>().rankUpdate(
      returns, market.periods_per_year(months, decision) / static_cast<double>(count - 1));
  if (!lower.allFinite())
    throw NumericalError("a covariance overflowed; check the prices for jumps of many magnitudes");
  const Matrix covariance = lower.selfadjointView<Eigen::Lower>();
  return shrunk(covariance, shrinkage ? *shrinkage : ledoit_wolf(returns, covariance));
}

Matrix shrunk(const Matrix& covariance, double shrinkage) {
  Matrix out = (1.0 - shrinkage) * covariance;
  out.diagonal() = covariance.diagonal();
  return out;
}

}  // namespace gpfin
