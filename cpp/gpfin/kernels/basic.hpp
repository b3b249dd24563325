#pragma once

#include "gpfin/kernels/kernel.hpp"

/// Kernels whose one parameter is their variance.
namespace gpfin {

/// variance * x'z
KernelPtr linear(Columns columns);

/// variance * the product over inputs of min(x, z). Below zero an independent motion runs
/// backward, so the kernel is valid everywhere.
KernelPtr brownian(Columns columns);

KernelPtr constant();

/// The variance between an observation and itself, and zero otherwise.
KernelPtr white();

}  // namespace gpfin
