#pragma once

#include "gpfin/kernels/kernel.hpp"

namespace gpfin {

/// The parameters of a sum or product are those of `left`, then those of `right`.
KernelPtr sum(KernelPtr left, KernelPtr right);
KernelPtr product(KernelPtr left, KernelPtr right);

/// The exponent is a whole number, at least 1: other powers need not be covariances.
KernelPtr power(KernelPtr base, int exponent);

}  // namespace gpfin
