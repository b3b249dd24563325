#pragma once

#include <vector>

#include "gpfin/acquisition/acquisition.hpp"

namespace gpfin {

/// An acquisition times the probability that constraints hold, in logarithms.
class FeasibilityWeighted final : public Acquisition {
 public:
  /// Each of `constraints` scores the log probability that one holds. A `base` that is not
  /// logarithmic counts by how far its hoped-for value lies below `best`. With no `base`, only
  /// the constraints count. All must outlive this object.
  FeasibilityWeighted(const Posterior& posterior, Acquisition* base, double best,
                      std::vector<Acquisition*> constraints);

  void score(MatrixView points, Vector& scores) override;
  bool differentiable() const override { return base_ == nullptr || base_->differentiable(); }
  double score_with_gradient(const Vector& point, Vector& gradient) override;
  Matrix hints() const override { return base_ ? base_->hints() : Acquisition::hints(); }

 private:
  /// The base's score as the logarithm of a gain; `by_mean` is minus the slope in that score.
  MomentScore log_gain(double score) const;

  Acquisition* base_;
  double best_;
  std::vector<Acquisition*> constraints_;
  Vector part_;
};

}  // namespace gpfin
