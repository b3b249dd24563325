#pragma once

#include "gpfin/kernels/kernel.hpp"

namespace gpfin {

/// The covariance of a process's averages over centred windows along one input, by adaptive
/// quadrature. Its parameters are those of `base`, of which any white part averages to nothing.
KernelPtr convolved(KernelPtr base, Index column, double width);

}  // namespace gpfin
