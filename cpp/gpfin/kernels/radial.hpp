#pragma once

#include "gpfin/kernels/kernel.hpp"

namespace gpfin {

/// Kernels of the form variance * f(r), where r^2 = sum of ((x_k - z_k) / length_k)^2.
/// Their parameters are the variance, any of the profile's own, such as `alpha`, and then one
/// length scale or one for each column. All but this one are reached through `kernel_named`.
///
/// A `nu` of 0.5, 1.5 or 2.5 has a closed form, and is far quicker than any other.
KernelPtr matern(double nu, Columns columns, bool scale_per_input);

}  // namespace gpfin
