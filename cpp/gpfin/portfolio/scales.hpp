#pragma once

#include "gpfin/portfolio/covariance_root.hpp"

namespace gpfin {

/// The sizes that a problem's answer may be expected to have. Every tolerance and penalty is
/// relative to them, so units do not matter.
struct Scales {
  /// `pull` is minus the gradient of the objective's smooth part at zero.
  Scales(const AllocationProblem& problem, const CovarianceRoot& risk, const Vector& pull);

  /// A guess at the multiplier of a limit on risk. It is zero where that limit cannot bind.
  double multiplier_of(double limit) const;

  double weight, force;  ///< The size of a weight, and of a gradient.
  double variance;       ///< The assets' mean.
  Vector loadings;       ///< The largest entry of each group, or 1.
};

/// The largest absolute entry, or zero if there is none.
inline double largest(VectorView v) { return v.size() == 0 ? 0.0 : v.cwiseAbs().maxCoeff(); }

}  // namespace gpfin
