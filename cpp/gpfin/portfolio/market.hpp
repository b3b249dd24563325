#pragma once

#include <vector>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

using IndexTable = Eigen::Matrix<Index, Eigen::Dynamic, Eigen::Dynamic>;
using MaskTable = Eigen::Matrix<bool, Eigen::Dynamic, Eigen::Dynamic>;

/// Prices with their calendar worked out. The core knows rows and decisions, and no dates.
struct Market {
  /// A column per row of the price table and a row per asset. All are positive: gaps carry the
  /// last price, and the cells before an asset's first price, which are never used, hold 1.
  Matrix prices;
  /// A column per decision. Entry m is the row m months back, or -1; entry 0 is its own row.
  IndexTable rows_back;
  /// A column per decision and a row per asset: whether the asset may be held.
  MaskTable tradable;
  /// Rows in a year, as known at each decision.
  Vector periods_per_year;

  /// Throws `InputError` unless the tables agree with each other.
  void check() const;

  Index assets() const { return prices.rows(); }
  Index rows() const { return prices.cols(); }
  Index decisions() const { return rows_back.cols(); }
  Index row_of(Index decision) const { return rows_back(0, decision); }
};

}  // namespace gpfin
