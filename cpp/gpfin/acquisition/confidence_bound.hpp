#pragma once

#include <cmath>

#include "gpfin/acquisition/acquisition.hpp"

namespace gpfin {

/// Minus the value that lies `kappa` standard deviations below the mean.
class ConfidenceBound final : public PointwiseAcquisition {
 public:
  ConfidenceBound(const Posterior& posterior, double kappa)
      : PointwiseAcquisition(posterior), kappa_(kappa) {
    require(std::isfinite(kappa) && kappa >= 0.0, "kappa must be finite and at least 0");
  }

  bool logarithmic() const override { return false; }

  MomentScore at(double mean, double variance) const override {
    const double sigma = std::sqrt(std::max(variance, kSmallestVariance));
    return {kappa_ * sigma - mean, -1.0, 0.5 * kappa_ / sigma};
  }

 private:
  double kappa_;
};

}  // namespace gpfin
