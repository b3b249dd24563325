#pragma once

#include "gpfin/portfolio/covariance_root.hpp"

namespace gpfin {

/// Solves any allocation problem, or finds why it has no solution. The weights lie within their
/// bounds exactly. `warm_start`, the answer to a nearby problem, may be null.
///
/// A covariance of factors goes to `FactorNewton`. ADMM takes the rest, and what that leaves.
Allocation solve_allocation(const AllocationProblem& problem, const CovarianceRoot& risk,
                            const SolverSettings& settings = {},
                            const Allocation* warm_start = nullptr);

/// The same, by ADMM alone.
Allocation solve_admm(const AllocationProblem& problem, const CovarianceRoot& risk,
                      const SolverSettings& settings = {}, const Allocation* warm_start = nullptr);

}  // namespace gpfin
