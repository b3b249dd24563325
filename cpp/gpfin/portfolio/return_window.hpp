#pragma once

#include "gpfin/portfolio/risk_model.hpp"

namespace gpfin {

/// Each return of the market over its asset's recent deviation, a column per row. The deviation
/// includes that return and no later one. A row with no return has zero.
Matrix standardised_returns(const Market& market);

/// The returns in a `RiskWindow`. Moving it on reads only the new rows, while its assets stay the
/// same. What it holds never depends, even in rounding, on where it has been.
class ReturnWindow {
 public:
  /// `standardised` is the market's `standardised_returns`, or empty if none are wanted.
  void move_to(const Market& market, const Matrix& standardised, const RiskWindow& window);

  Index assets() const { return static_cast<Index>(assets_.size()); }
  Index length() const { return length_; }
  /// How many of the latest rows each asset has a return on.
  const IndexVector& counts() const { return counts_; }

  /// A row per asset and a column per row of the prices, with zeros before an asset's history.
  MatrixView returns() const { return returns_.block(0, offset_, assets(), length_); }
  MatrixView standardised() const { return standardised_.block(0, offset_, assets(), length_); }

  /// out <- Z'Z v, for the standardised returns Z.
  void multiply_by_products(VectorView v, Vector& out) const;

 private:
  void make_room(Index kept, Index length, bool with_standardised);

  std::vector<Index> assets_;
  IndexVector history_starts_, counts_;
  Index first_ = 0, length_ = 0;  ///< The window has the returns after row `first_`.
  Index offset_ = 0;              ///< The window's place in the next three.
  Matrix returns_, standardised_;
  Matrix products_;  ///< Z'Z, in its lower triangle. It is empty if the assets are few.
};

}  // namespace gpfin
