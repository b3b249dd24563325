#include "gpfin/numerics/pivoted_root.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"

namespace gpfin {

PivotedRoot::PivotedRoot(const Matrix& matrix, const Vector& sizes) {
  constexpr double kRedundant = 1e-12;
  const Index n = matrix.rows();
  const Vector inverse_sizes = (sizes.array() > 0.0).select(sizes.cwiseInverse(), 0.0);
  Vector unexplained = matrix.diagonal();
  factor.resize(n, n);
  Index rank = 0;
  for (Index pivot; rank < n; ++rank) {
    if (unexplained.cwiseProduct(inverse_sizes).maxCoeff(&pivot) <= kRedundant) break;
    poll_interrupt();
    auto column = factor.col(rank);
    column = matrix.col(pivot);
    column.noalias() -= factor.leftCols(rank) * factor.row(pivot).head(rank).transpose();
    column /= std::sqrt(unexplained[pivot]);
    unexplained -= column.cwiseAbs2();
    unexplained[pivot] = 0.0;
    pivots.push_back(pivot);
  }
  factor.conservativeResize(n, rank);
}

}  // namespace gpfin
