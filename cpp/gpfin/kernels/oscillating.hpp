#pragma once

#include "gpfin/kernels/kernel.hpp"

namespace gpfin {

/// variance * f(r), where r^2 = sum of (2 sin(pi (x_k - z_k) / period_k) / length_k)^2 and f is the
/// Matern profile, or with an infinite `nu` the squared exponential.
/// Its parameters are the variance, the length scales, then the periods.
KernelPtr periodic(Columns columns, bool scale_per_input, bool period_per_input,
                   double nu = kInfinity);

/// The sum over components of weight * cos(2 pi d'frequency) * exp(-2 pi^2 |d * bandwidth|^2),
/// for d = x - z. Its parameters are the weights, then the frequencies, then the bandwidths; the
/// last two by component, and within that by input.
KernelPtr spectral_mixture(Columns columns, Index components);

}  // namespace gpfin
