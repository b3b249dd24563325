#pragma once

#include <functional>
#include <string>

#include "gpfin/kernels/kernel.hpp"

namespace gpfin {

/// A covariance function that the host program supplies. It may be called from several threads.
struct CustomFunction {
  /// Returns k(x, z), from copies of the points. The values must be finite, unless the call is
  /// `probing` for a derivative, at points that may lie outside the function's domain.
  std::function<Matrix(Matrix x, Matrix z, Vector parameters, bool probing)> values;
  /// Returns the words for the function at these parameters, with which a refusal starts.
  std::function<std::string(Vector parameters)> describe;
};

/// A kernel that calls `function` on large blocks, and differentiates it numerically. No step
/// takes a parameter past `lower` or `upper`; where they are equal, its derivative is left at zero.
/// It throws `InputError` if a covariance matrix is not symmetric and positive semidefinite.
KernelPtr custom(Columns columns, CustomFunction function, Vector lower, Vector upper);

}  // namespace gpfin
