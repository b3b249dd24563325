#pragma once

#include <vector>

#include "gpfin/kernels/kernel.hpp"

namespace gpfin {

/// One pass over the tiles of k(x, z), from left to right, on one thread. A kernel that is costly
/// to call works out many tiles at once and keeps them here. They end with the pass, during which
/// neither points nor parameters change, so they are never stale.
struct Sweep {
  enum class Part {
    all,
    triangle,          ///< The lower one of k(x, x), as a covariance matrix.
    triangle_weights,  ///< The same pairs, for a gradient.
    diagonal,
  };

  /// A kernel's matrices for the pairs from (row, col) on: its values, or each derivative.
  struct Window {
    const Kernel* kernel;
    const double* parameters;
    bool derivatives;
    Index row = 0, col = 0, rows = 0, cols = 0;
    std::vector<Matrix> matrices{};
  };

  const MatrixView& x;
  const MatrixView& z;
  Part part;
  std::vector<Window> windows{};
};

}  // namespace gpfin
