#pragma once

#include <functional>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// The eigenvectors of the largest eigenvalues of a semidefinite matrix A, by Lanczos's method.
/// `multiply(v, out)` sets out = A v. There are fewer than `count` if A's rank is lower.
Matrix leading_eigenvectors(Index size, Index count,
                            const std::function<void(VectorView, Vector&)>& multiply);

}  // namespace gpfin
