#pragma once

#include <vector>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

using IndexVector = Eigen::Matrix<Index, Eigen::Dynamic, 1>;
using IndexTable = Eigen::Matrix<Index, Eigen::Dynamic, Eigen::Dynamic>;
using MaskTable = Eigen::Matrix<bool, Eigen::Dynamic, Eigen::Dynamic>;

/// Prices with their calendar worked out. The core knows rows and decisions, and no dates.
struct Market {
  /// A column per row of the price table and a row per asset. All are positive: gaps carry the
  /// last price, and the cells before an asset's first price, which are never used, hold 1.
  Matrix prices;
  /// Like `prices`: whether the price is that row's own, so that it can be traded at.
  MaskTable quoted;
  /// For each row, the time since the row before in years, and what cash earned in that time.
  Vector years, cash_returns;

  /// A column per decision. Entry m is the row m months back, or -1; entry 0 is its own row.
  IndexTable rows_back;
  /// Like `rows_back`: the rows in a year, in the window from that row to the decision.
  Matrix periods_per_year;
  /// A column per decision and a row per asset: whether the asset may be held, and whether its
  /// prices have ended, so that it is sold at the last of them.
  MaskTable tradable, ended;
  /// Like them: the row on which the asset's unbroken history began.
  IndexTable history_starts;

  /// Throws `InputError` unless the tables agree with each other.
  void check() const;

  Index assets() const { return prices.rows(); }
  Index rows() const { return prices.cols(); }
  Index decisions() const { return rows_back.cols(); }
  Index row_of(Index decision) const { return rows_back(0, decision); }
};

}  // namespace gpfin
