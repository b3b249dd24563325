#pragma once

#include "gpfin/portfolio/market.hpp"

namespace gpfin {

inline constexpr Index kDeviationRows = 63, kVolumeRows = 21;
/// Stands for the deviation of a row's return until some asset has two returns.
inline constexpr double kGuessedDeviation = 0.02;

/// How much of each asset the market takes. Each table has a row per asset, and its column r is
/// of the windows that end on row r - 1. So there is one more column than the prices have rows.
struct Liquidity {
  /// `traded` is in money, and shaped like the market's prices. It counts only where `known`.
  Liquidity(const Market& market, const Matrix& traded, const MaskTable& known);

  /// V, the mean of the known volumes; zero if there is none.
  Matrix volume;
  /// s / sqrt(V), where s is the deviation of returns. While V is zero the last value stays, and
  /// before the first it is negative.
  Matrix illiquidity;
  /// For each asset, the first column with two returns behind it. Before that, its s is the
  /// largest of the other assets'.
  IndexVector measured_from;
};

}  // namespace gpfin
