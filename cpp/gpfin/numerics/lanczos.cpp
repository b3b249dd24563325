#include "gpfin/numerics/lanczos.hpp"

#include <cmath>

#include "gpfin/numerics/eigenbasis.hpp"
#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/selection.hpp"

namespace gpfin {

Matrix leading_eigenvectors(Index size, Index count,
                            const std::function<void(VectorView, Vector&)>& multiply) {
  // A vector has converged when |A v - value v| is this share of its value.
  constexpr double kConverged = 1e-4, kRounding = 1e-11;
  Vector next(size), overlaps(size), diagonal(size), below(size);
  // A start with no pattern, which has a part in every eigenvector.
  for (Index i = 0; i < size; ++i)
    next[i] = std::fmod(0.6180339887498949 * static_cast<double>((i + 1) * (i + 1)), 1.0) - 0.5;
  Matrix basis;
  double length = next.norm(), scale = 0.0;
  for (Index steps = 0, most = 3 * count + 12;; most += most / 2) {
    basis.conservativeResize(size, std::min(most, size));
    for (; steps < basis.cols() && length > kRounding * scale; ++steps) {
      poll_interrupt();
      basis.col(steps) = next / length;
      multiply(basis.col(steps), next);
      diagonal[steps] = next.dot(basis.col(steps));
      scale = std::max(scale, diagonal[steps]);
      next -= diagonal[steps] * basis.col(steps);
      if (steps > 0) next -= length * basis.col(steps - 1);
      // Rounding would bring back the vectors that have converged.
      const auto earlier = basis.leftCols(steps + 1);
      set_matmul(overlaps.head(steps + 1), earlier.transpose(), next);
      add_matmul(next, earlier, overlaps.head(steps + 1), -1.0);
      below[steps] = length = next.norm();
    }
    const Eigenbasis ritz(diagonal.head(steps), below.head(steps));
    Positions leading;
    bool converged = true;
    for (const Index j : rising_order(-ritz.values())) {
      const double value = ritz.values()[j];
      if (static_cast<Index>(leading.size()) == count || value <= kRounding * scale) break;
      leading.push_back(j);
      converged &= length * std::abs(ritz.vectors()(steps - 1, j)) <= kConverged * value;
    }
    if (converged || steps == size || length <= kRounding * scale)
      return matmul(basis.leftCols(steps), columns_of(ritz.vectors().topRows(steps), leading));
  }
}

}  // namespace gpfin
