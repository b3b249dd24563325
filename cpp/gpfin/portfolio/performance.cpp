#include "gpfin/portfolio/performance.hpp"

#include <cmath>

namespace gpfin {
namespace {

Vector excess_returns(const Vector& equity, VectorView cash_returns) {
  const Index count = equity.size() - 1;
  require(cash_returns.size() == count && equity.allFinite() && cash_returns.allFinite(),
          "an equity curve needs finite values, and a cash return for each but the first");
  return (equity.tail(count).array() / equity.head(count).array() - 1.0).matrix() - cash_returns;
}

double deviation_of(const Vector& values) {
  const auto count = static_cast<double>(values.size());
  return std::sqrt((values.array() - values.mean()).square().sum() / (count - 1.0));
}

/// A deviation this small is rounding in the prices, and a ratio over it would be enormous.
double sharpe_ratio(double mean, double deviation, double periods_per_year) {
  if (deviation <= 1e-14 + 1e-6 * std::abs(mean)) return kUndefined;
  return mean / deviation * std::sqrt(periods_per_year);
}

}  // namespace

Performance measure_performance(const Vector& equity, VectorView cash_returns,
                                double periods_per_year) {
  const Vector excess = excess_returns(equity, cash_returns);
  Performance out{kUndefined, kUndefined, 0.0};
  double peak = 1.0;
  for (const double value : equity) {
    peak = std::max(peak, value);
    out.max_drawdown = std::min(out.max_drawdown, value / peak - 1.0);
  }
  if (excess.size() < 2) return out;
  if (equity[excess.size()] > 0.0)
    out.sharpe = sharpe_ratio(excess.mean(), deviation_of(excess), periods_per_year);
  out.volatility = deviation_of(excess + cash_returns) * std::sqrt(periods_per_year);
  return out;
}

double worst_sharpe(const Vector& equity, VectorView cash_returns, Index first_row,
                    const IndexVector& window_starts, double periods_per_year) {
  const Vector returns = excess_returns(equity, cash_returns);
  require(first_row >= 0 && first_row + equity.size() <= window_starts.size(),
          "every row of the curve needs a window start");
  Vector sums(equity.size()), squares(equity.size());
  sums[0] = squares[0] = 0.0;
  double worst = kUndefined;
  for (Index end = 1; end < equity.size(); ++end) {
    sums[end] = sums[end - 1] + returns[end - 1];
    squares[end] = squares[end - 1] + returns[end - 1] * returns[end - 1];
    const Index start = window_starts[first_row + end] - first_row;
    if (start < 0 || end - start < 2) continue;
    const auto count = static_cast<double>(end - start);
    const double mean = (sums[end] - sums[start]) / count;
    const double spread = squares[end] - squares[start] - count * mean * mean;
    if (spread <= 1e-12 * squares[end]) continue;  // What is left of a cancellation.
    worst =
        std::fmin(worst, sharpe_ratio(mean, std::sqrt(spread / (count - 1.0)), periods_per_year));
  }
  return worst;
}

}  // namespace gpfin
