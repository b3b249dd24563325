#pragma once

#include <memory>

#include "gpfin/portfolio/liquidity.hpp"

namespace gpfin {

/// What makes the cost of a trade depend on its size.
struct TradeSize {
  std::shared_ptr<const Liquidity> liquidity;
  Vector capital;  ///< In money, for each row.
  double impact = 0.0;
  double max_participation = kInfinity;  ///< The share of V that one row may trade.
};

/// A trade of z times equity costs `spread |z| + impact s sqrt(capital / V) |z|^1.5` of equity.
/// A portfolio and an optimiser both ask it. It never changes, so any thread may.
class CostModel {
 public:
  CostModel() = default;
  /// A spread for each asset, as a share of the value traded, and no other cost.
  template <class Spreads>
  CostModel(const Eigen::MatrixBase<Spreads>& spread)
      : CostModel(spread, Vector::Zero(spread.rows()), {}) {}
  /// `spread` has a row per asset, and one column or one per row of the prices.
  CostModel(Matrix spread, Vector holding, TradeSize size);

  /// Throws `InputError` unless it is well formed for this market.
  void check(const Market& market) const;

  /// Sets, for every asset, the coefficients of |z| and |z|^1.5 that a decision on `row` may know.
  /// They are finite. The windows end on `row`, or on the row before if `lag` is 0.
  void expected(Index row, Index lag, Vector& spread, Vector& impact) const;
  /// V, of the same windows. It needs `has_volume`.
  VectorView expected_volume(Index row, Index lag) const;

  /// For each asset, the yearly charge on the size of its position.
  const Vector& holding() const { return holding_; }
  bool has_impact() const { return size_.impact > 0.0; }
  bool has_volume() const { return size_.liquidity != nullptr; }
  /// Whether an order needs volume to be filled.
  bool depends_on_size() const { return has_impact() || size_.max_participation < kInfinity; }

  // The rest is about a trade on `row`.
  auto spread(Index row) const { return spread_.col(spread_.cols() > 1 ? row : 0); }
  /// The coefficient of |z|^1.5, from the windows that end before row `measured`.
  double impact(Index asset, Index row, Index measured) const;
  /// V as a share of capital.
  double depth(Index asset, Index row) const {
    return size_.liquidity->volume(asset, row) / size_.capital[row];
  }
  const TradeSize& size() const { return size_; }

 private:
  Index column_known(Index row, Index lag) const;
  double impact_without_volume(Index row, Index measured) const;

  Matrix spread_;
  Vector holding_;
  TradeSize size_;
};

}  // namespace gpfin
