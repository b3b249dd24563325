#pragma once

#include "gpfin/kernels/kernel.hpp"

namespace gpfin {

/// variance * x'z. Its one parameter is the variance.
KernelPtr linear(Columns columns);

}  // namespace gpfin
