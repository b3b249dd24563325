#pragma once

#include "gpfin/portfolio/market.hpp"

namespace gpfin {

/// What some variants of a strategy earned, and the decisions at which they are weighed.
struct TrackRecords {
  /// Returns above cash: a row per variant, and a column per period. Where `known` is false there
  /// is no return, and the entry is zero.
  Matrix returns;
  MaskTable known;
  Vector years;  ///< The length of each period.
  /// A decision sees the periods from its start to before its end. Neither ever falls.
  IndexVector starts, ends;
  /// A row per variant and a column per decision: whether it may have a share.
  MaskTable eligible;

  void check() const;
};

struct ShareSettings {
  /// The prior's standard deviation of a yearly Sharpe ratio.
  double prior_deviation = 0.3;
  /// The years over which shares move from equal to the probability of being the best.
  double ramp_years = 2.0;
};

/// A normal posterior of the variants' yearly Sharpe ratios.
struct SharpePosterior {
  /// NaN for a variant whose returns do not vary. Its scale is zero.
  Vector mean;
  /// The covariance is S X X' S, where S has these on its diagonal and X is the window's returns.
  Vector scales;
};

struct Shares {
  /// A row per variant, and a column per decision that sums to 1, or to 0 if none is eligible.
  Matrix shares;
  SharpePosterior last;  ///< At the last decision.
};

/// Gives each variant its posterior probability of having the highest Sharpe ratio, at the
/// decisions from `first` on. The answer for a decision does not depend on `first`.
Shares weigh_variants(const TrackRecords& records, Index first, const ShareSettings& settings = {});

}  // namespace gpfin
