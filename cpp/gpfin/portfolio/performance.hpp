#pragma once

#include "gpfin/portfolio/market.hpp"

namespace gpfin {

struct Performance {
  double sharpe;        ///< NaN after ruin, or if the returns do not vary or are too few.
  double volatility;    ///< NaN for fewer than two returns.
  double max_drawdown;  ///< Zero or negative; 1 is the first peak.
};

/// The annualised figures of an equity curve. Sharpe ratios are of its returns less those of cash.
Performance measure_performance(const Vector& equity, VectorView cash_returns,
                                double periods_per_year);

/// The lowest Sharpe ratio over windows of an equity curve that begins at row `first_row`.
/// The window that ends at row r starts at row window_starts[r]; those that start before the
/// curve, or whose returns do not vary, are passed over. NaN if none is left.
double worst_sharpe(const Vector& equity, VectorView cash_returns, Index first_row,
                    const IndexVector& window_starts, double periods_per_year);

}  // namespace gpfin
