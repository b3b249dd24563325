#pragma once

#include "gpfin/kernels/kernel.hpp"

/// Kernels whose one parameter is their variance.
namespace gpfin {

/// variance * x'z
KernelPtr linear(Columns columns);

/// variance * the product over inputs of min(x, z). Below zero an independent motion runs
/// backward, so the kernel is valid everywhere.
/// Along the input `averaged`, it may be averaged as `convolved` would do.
KernelPtr brownian(Columns columns, Index averaged = 0, double width = 0.0);

KernelPtr constant();

/// The variance between an observation and itself, and zero otherwise.
KernelPtr white();

}  // namespace gpfin
