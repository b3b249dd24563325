#pragma once

#include "gpfin/portfolio/market.hpp"

namespace gpfin {

/// How far a strategy's earlier targets were from the volatility that was predicted for them.
class RiskCalibration {
 public:
  /// Notes that `target`, chosen on `row`, should have this variance on each later row.
  void predict(Index row, VectorView target, double variance);

  /// Returns realised over predicted volatility, from the rows up to `row`. It is at least 1.
  double ratio(const Market& market, Index row);

 private:
  Vector target_;
  Index row_ = 0;
  double variance_ = 0.0;
  double realised_ = 0.0, predicted_ = 0.0;  ///< Sums in which older rows count less.
};

}  // namespace gpfin
