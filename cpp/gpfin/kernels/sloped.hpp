#pragma once

#include "gpfin/kernels/kernel.hpp"

namespace gpfin {

/// The joint covariance of a function's values and its observed slopes.
///
/// A point has one more column than `steps` has entries, its mark. A mark of 0 stands for the
/// function's value, and k + 1 for steps[k] times its slope along input k. Steps bring slopes to
/// the size of the values, so that one jitter suits all. A step of 0 means that no point has that
/// mark.
///
/// Its parameters are those of `base`, then the noise variance of the slopes along each input that
/// has a step. Any white part of `base` is noise on the values alone.
KernelPtr with_slopes(KernelPtr base, Vector steps);

/// Whether `with_slopes` made the kernel. A model's shared noise is then on the values alone.
bool marks_slopes(const Kernel& kernel);

}  // namespace gpfin
