#pragma once

#include "gpfin/portfolio/market.hpp"

namespace gpfin {

struct TradingRules {
  Index lag = 1;  ///< Rows from a decision to the close at which it is traded.
  Vector costs;   ///< For each asset, as a share of the value traded.

  /// Throws `InputError` unless the rules are well formed for `assets` assets.
  void check(Index assets) const;
};

/// What holding a run of target weights did.
struct Ledger {
  /// From the first decision's row on. On ruin it ends early, with a zero.
  Vector equity;
  /// For each decision, the sum of |target - drifted weight|; zero if it was never traded.
  Vector traded;
  bool ruined = false;
};

/// Trades into `targets`, a column per decision from `first` on, and holds the units between
/// trades, up to and including `last_row`.
Ledger simulate(const Market& market, MatrixView targets, Index first, Index last_row,
                const TradingRules& rules);

}  // namespace gpfin
