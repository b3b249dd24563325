#pragma once

#include <optional>

#include "gpfin/portfolio/market.hpp"

namespace gpfin {

/// S = F F' + diag(specific), a model of factors, or a shrunk covariance of a few returns.
struct LowRankCovariance {
  Matrix factor;  ///< F: a row per asset.
  Vector specific;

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
  std::size_t bytes() const { return bytes_of(dense, low_rank.factor, low_rank.specific); }
};

/// The returns of `assets` up to a decision, and how to estimate their annualised covariance.
struct RiskWindow {
  const std::vector<Index>& assets;
  Index decision, months;
  /// Whether it takes all of each asset's history, with weights that halve every `months` / 2.
  bool exponential = false;
  std::optional<double> shrinkage = 0.0;  ///< Of the correlations. Ledoit and Wolf's if empty.
  Index most_rank = 0;                    ///< With more returns than this, the estimate is dense.
  Index factors = 0;  ///< If any, this many statistical ones take the place of the sample.

  /// The window has the returns after this row. Throws `InputError` unless there are two.
  Index first_row(const Market& market) const;
};

/// The sample covariance. An asset whose history starts within the window has the variance of its
/// own returns, and its correlations are pulled to zero by the root of the share that it lacks.
RiskEstimate estimate_risk(const Market& market, const RiskWindow& window);

/// An asset with too few of the window's `length` returns to judge it by takes the others' mean.
void guess_unknown_variances(const IndexVector& counts, Index length, Vector& variances);
void require_finite_variances(const Vector& variances);
Vector squared_rows(const Matrix& a);

}  // namespace gpfin
