#pragma once

#include <optional>

#include "gpfin/portfolio/admm.hpp"

namespace gpfin {

/// A long-only answer among many assets holds few of them. This solves for a promising few, with
/// the rest at zero, and takes in those that would gain until none would. So its answer is that of
/// the whole problem. It gives none if the few become too many, or the problem is of another kind.
std::optional<Allocation> solve_on_working_set(const AllocationProblem& problem,
                                               const CovarianceRoot& risk, SolverSettings settings,
                                               const Allocation* warm_start);

}  // namespace gpfin
