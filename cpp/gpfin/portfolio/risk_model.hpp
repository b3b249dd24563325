#pragma once

#include <optional>

#include "gpfin/portfolio/market.hpp"

namespace gpfin {

/// The annualised sample covariance of the returns of `assets` over `months` up to a decision,
/// with its correlations shrunk. With no `shrinkage`, Ledoit and Wolf's estimate of it is used.
Matrix sample_covariance(const Market& market, const std::vector<Index>& assets, Index decision,
                         Index months, std::optional<double> shrinkage);

/// The same from all of each asset's history, with weights that halve every `months` / 2.
Matrix exponential_covariance(const Market& market, const std::vector<Index>& assets,
                              Index decision, Index months, std::optional<double> shrinkage);

/// (1 - shrinkage) S + shrinkage diag(S)
Matrix shrunk(const Matrix& covariance, double shrinkage);

}  // namespace gpfin
