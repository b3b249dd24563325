#pragma once

#include "gpfin/acquisition/acquisition.hpp"

/// The logarithms stay finite and ordered far into the tail, where the improvement itself
/// underflows and would give a search no slope.
namespace gpfin {

/// log E[max(threshold - f, 0)] for a normal f.
MomentScore log_expected_improvement(double mean, double variance, double threshold);

/// log P(f < threshold) for a normal f.
MomentScore log_probability_below(double mean, double variance, double threshold);

template <MomentScore (*Formula)(double, double, double)>
class Improvement final : public PointwiseAcquisition {
 public:
  Improvement(const Posterior& posterior, double threshold)
      : PointwiseAcquisition(posterior), threshold_(threshold) {
    require(std::abs(threshold) < 1e100, "the threshold is too far from the values");
  }

  MomentScore at(double mean, double variance) const override {
    return Formula(mean, variance, threshold_);
  }

 private:
  double threshold_;
};

using LogExpectedImprovement = Improvement<log_expected_improvement>;
using LogProbabilityOfImprovement = Improvement<log_probability_below>;

}  // namespace gpfin
