#pragma once

#include "gpfin/acquisition/acquisition.hpp"

/// The logarithms stay finite and ordered far into the tail, where the improvement itself
/// underflows and would give a search no slope.
namespace gpfin {

/// log E[max(threshold - f, 0)] for a normal f.
MomentScore log_expected_improvement(double mean, double variance, double threshold);

/// log P(f < threshold) for a normal f.
MomentScore log_probability_below(double mean, double variance, double threshold);

/// An acquisition that rewards values below a threshold.
class Improvement : public PointwiseAcquisition {
 public:
  Improvement(const Posterior& posterior, double threshold)
      : PointwiseAcquisition(posterior), threshold_(threshold) {
    require(std::abs(threshold) < 1e100, "the threshold is too far from the values");
  }

 protected:
  double threshold_;
};

class LogExpectedImprovement final : public Improvement {
 public:
  using Improvement::Improvement;

  MomentScore at(double mean, double variance) const override {
    return log_expected_improvement(mean, variance, threshold_);
  }
  void score_moments(const double* means, Vector& variances) const override;
};

class LogProbabilityOfImprovement final : public Improvement {
 public:
  using Improvement::Improvement;

  MomentScore at(double mean, double variance) const override {
    return log_probability_below(mean, variance, threshold_);
  }
};

}  // namespace gpfin
