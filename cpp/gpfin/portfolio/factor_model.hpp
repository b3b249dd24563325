#pragma once

#include "gpfin/portfolio/return_window.hpp"

namespace gpfin {

/// The leading principal components of the standardised returns give the correlations, and each
/// asset keeps its sample variance. There are fewer than `count` if the assets or rows are few.
LowRankCovariance statistical_factors(const ReturnWindow& window, Index count,
                                      double periods_per_year);

/// Each row's returns are regressed on the loadings and a constant, which gives the factors'
/// returns. `loadings` has a row for each of the window's assets.
LowRankCovariance fundamental_factors(const ReturnWindow& window, const Matrix& loadings,
                                      double periods_per_year);

}  // namespace gpfin
