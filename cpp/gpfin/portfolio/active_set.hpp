#pragma once

#include <optional>

#include "gpfin/portfolio/covariance_root.hpp"

namespace gpfin {

/// A short cut for a few assets under bounds, groups and a ceiling. It guesses which of them bind,
/// solves exactly for that guess, and mends the guess. It gives no answer if that does not soon end
/// in the optimum, or if the problem is of another kind.
std::optional<Allocation> solve_by_active_set(const AllocationProblem& problem,
                                              const CovarianceRoot& risk,
                                              const SolverSettings& settings,
                                              const Allocation* warm_start);

}  // namespace gpfin
