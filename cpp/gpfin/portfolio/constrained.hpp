#pragma once

#include "gpfin/portfolio/admm.hpp"

namespace gpfin {

/// Solves any allocation problem by ADMM, or finds why it has no solution. The weights lie within
/// their bounds exactly. `warm_start`, the answer to a nearby problem, may be null.
Allocation solve_admm(const AllocationProblem& problem, const CovarianceRoot& risk,
                      const AdmmSettings& settings = {}, const Allocation* warm_start = nullptr);

}  // namespace gpfin
