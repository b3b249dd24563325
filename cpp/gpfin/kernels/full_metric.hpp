#pragma once

#include "gpfin/kernels/kernel.hpp"

namespace gpfin {

/// A Matern kernel, or with an infinite `nu` the squared exponential, in which r^2 = u'C u for
/// u = (x - z) / length and a correlation matrix C.
///
/// Its parameters are the variance, a length for each column, and then exp(angle) for each entry of
/// C below the diagonal, row by row. An angle's sine is a partial correlation, so any will do.
KernelPtr full_metric(double nu, Columns columns);

}  // namespace gpfin
