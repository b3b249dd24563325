#pragma once

#include "gpfin/kernels/kernel.hpp"

namespace gpfin {

/// Kernels of the form variance * f(r), where r^2 = sum of ((x_k - z_k) / length_k)^2.
/// Their parameters are the variance, then one length scale or one for each column.
KernelPtr squared_exponential(Columns columns, bool scale_per_input);

/// Its `alpha` comes between the variance and the length scales.
KernelPtr rational_quadratic(Columns columns, bool scale_per_input);

/// A `nu` of 0.5, 1.5 or 2.5 has a closed form, and is far quicker than any other.
KernelPtr matern(double nu, Columns columns, bool scale_per_input);

}  // namespace gpfin
