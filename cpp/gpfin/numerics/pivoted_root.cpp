#include "gpfin/numerics/pivoted_root.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {

PivotedRoot::PivotedRoot(const Matrix& matrix, const Vector& sizes) {
  constexpr double kRedundant = 1e-12;
  const Index n = matrix.rows();
  const Vector inverse_sizes = (sizes.array() > 0.0).select(sizes.cwiseInverse(), 0.0);
  Vector unexplained = matrix.diagonal(), shares(n);
  // The lower triangle of what the columns before `done` leave. It is brought up to date a panel at
  // a time, so that most of the work is a product of matrices.
  constexpr Index kPanel = 32;
  Matrix rest = matrix;
  factor.resize(n, n);
  Index rank = 0, done = 0;
  const auto catch_up = [&] {
    poll_interrupt();
    add_lower_products(rest, factor.middleCols(done, rank - done), -1.0);
    done = rank;
  };
  for (Index pivot; rank < n; ++rank) {
    shares = unexplained.cwiseProduct(inverse_sizes);
    if (shares.maxCoeff(&pivot) <= kRedundant) break;
    if (rank - done == kPanel) catch_up();
    auto column = factor.col(rank);
    for (Index i = 0; i < n; ++i) column[i] = rest(std::max(i, pivot), std::min(i, pivot));
    const auto panel = factor.middleCols(done, rank - done);
    add_matmul(column, panel, panel.row(pivot).transpose(), -1.0);
    column *= 1.0 / std::sqrt(unexplained[pivot]);
    unexplained -= column.cwiseAbs2();
    unexplained[pivot] = 0.0;
    pivots.push_back(pivot);
  }
  if (rank < n) {
    catch_up();
    for (Index j = 0; j < n; ++j)
      left_over = std::max(left_over, rest.col(j).tail(n - j).cwiseAbs().maxCoeff());
  }
  factor.conservativeResize(n, rank);
}

}  // namespace gpfin
