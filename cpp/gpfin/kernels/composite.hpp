#pragma once

#include "gpfin/kernels/kernel.hpp"

namespace gpfin {

/// The parameters of a sum or product are those of `left`, then those of `right`.
KernelPtr sum(KernelPtr left, KernelPtr right);
KernelPtr product(KernelPtr left, KernelPtr right);

}  // namespace gpfin
