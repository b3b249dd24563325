#pragma once

#include "gpfin/portfolio/allocation.hpp"

namespace gpfin {

struct AdmmSettings {
  double tolerance = 1e-10;  ///< On the relative primal and dual residuals of the splitting.
  int max_iterations = 10000;
};

/// ADMM on the splitting z = L x with L'L = S, under which the ceiling is a ball. The penalty
/// adapts. `warm_start`, the answer to a nearby problem, may be null.
Allocation solve_admm(const AllocationProblem& problem, const Matrix& covariance,
                      const AdmmSettings& settings = {}, const Allocation* warm_start = nullptr);

}  // namespace gpfin
