#pragma once

#include "gpfin/portfolio/covariance_root.hpp"

namespace gpfin {

/// The closed form for a ridge of zero: of all optimal weights, those of least norm.
Allocation solve_without_ridge(const AllocationProblem& problem, const CovarianceRoot& risk);

/// Checks and solves one smooth problem, and measures its residuals.
Allocation solve_exact(const AllocationProblem& problem, const Matrix& covariance);

}  // namespace gpfin
