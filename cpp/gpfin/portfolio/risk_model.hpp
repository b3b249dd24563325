#pragma once

#include <optional>

#include "gpfin/portfolio/market.hpp"

namespace gpfin {

/// S = F F' + diag(own), which is what a shrunk covariance of a few returns is.
struct LowRankCovariance {
  Matrix factor;  ///< F: a row per asset.
  Vector own;

  Vector variances() const;
  Matrix dense() const;
};

/// A covariance, in one of two forms.
struct RiskEstimate {
  Matrix dense;  ///< Empty if it is of low rank.
  LowRankCovariance low_rank = {};

  bool is_dense() const { return dense.size() > 0; }
  /// (1 - shrinkage) S + shrinkage diag(S)
  void shrink(double shrinkage);
  std::size_t bytes() const { return bytes_of(dense, low_rank.factor, low_rank.own); }
};

/// The returns of `assets` up to a decision, and how to estimate their annualised covariance.
struct RiskWindow {
  const std::vector<Index>& assets;
  Index decision, months;
  /// Whether it takes all of each asset's history, with weights that halve every `months` / 2.
  bool exponential = false;
  std::optional<double> shrinkage = 0.0;  ///< Of the correlations. Ledoit and Wolf's if empty.
  Index most_rank = 0;                    ///< With more returns than this, the estimate is dense.
};

RiskEstimate estimate_risk(const Market& market, const RiskWindow& window);

}  // namespace gpfin
