#pragma once

#include <vector>

#include "gpfin/acquisition/acquisition.hpp"

namespace gpfin {

/// The rows of `losses` that no other row beats, in order. One row beats another if it is no higher
/// in either of one or two columns, and lower in one. Rows that are not finite never count.
std::vector<Index> unbeaten(const Matrix& losses);

/// The log of the expected growth of the area that a front of two losses dominates, up to a
/// reference corner. The two posteriors are independent, and the expectation is exact.
class LogHypervolumeImprovement final : public Acquisition {
 public:
  /// `values` has a row for each point that counts, beaten or not. Both posteriors must outlive it.
  LogHypervolumeImprovement(const Posterior& first, const Posterior& second, const Matrix& values,
                            const Vector& reference);

  void score(MatrixView points, Vector& scores) override;
  bool differentiable() const override { return true; }
  double score_with_gradient(const Vector& point, Vector& gradient) override;

 private:
  /// The score, with its derivatives in each posterior's moments.
  std::pair<MomentScore, MomentScore> at(double mean, double variance, double other_mean,
                                         double other_variance) const;

  const Posterior& second_;
  Probe probes_[2];
  /// What is not yet dominated, in strips: strip i ends at `rights_[i]` in the first loss, where
  /// the next begins, and lies below `tops_[i]` in the second.
  std::vector<double> rights_, tops_;
  Matrix means_[2];
  Vector part_;
};

}  // namespace gpfin
