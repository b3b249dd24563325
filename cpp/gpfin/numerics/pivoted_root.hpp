#pragma once

#include <vector>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// A = F F' for a semidefinite matrix, by a pivoted Cholesky factorisation that stops at its rank.
struct PivotedRoot {
  /// A row is redundant once the earlier ones explain all but 1e-12 of its entry in `sizes`.
  PivotedRoot(const Matrix& matrix, const Vector& sizes);

  Matrix factor;              ///< F, with as many columns as the rank.
  std::vector<Index> pivots;  ///< These rows of F, in this order, are lower triangular.
  double left_over = 0.0;     ///< The largest entry of |A - F F'|, if F is not of full rank.
};

}  // namespace gpfin
