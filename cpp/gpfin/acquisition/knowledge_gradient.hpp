#pragma once

#include "gpfin/acquisition/support.hpp"

namespace gpfin {

/// The log of the expected fall in the lowest posterior mean, after one noisy observation. The
/// lowest is taken over the support and the point itself, and the expectation is exact.
class KnowledgeGradient final : public Acquisition {
 public:
  /// The support must outlive the acquisition.
  explicit KnowledgeGradient(const Support& support)
      : Acquisition(support.posterior()), support_(support) {}

  void score(MatrixView points, Vector& scores) override;
  Matrix hints() const override { return support_.points(); }

 private:
  /// A gain of intercept + slope z, for a standard normal z, that is the highest from `from` on.
  struct Line {
    double slope, intercept, from;
  };

  /// log(E[max of the lines] - max of the intercepts)
  double log_expected_rise();

  const Support& support_;
  std::vector<Line> lines_;
};

}  // namespace gpfin
