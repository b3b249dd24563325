#pragma once

#include "gpfin/acquisition/support.hpp"

namespace gpfin {

/// The log of the expected fall in the lowest posterior mean, after one noisy observation. The
/// lowest is taken over the support and the point itself, and the expectation is exact.
class KnowledgeGradient final : public Acquisition {
 public:
  /// The support must outlive the acquisition.
  explicit KnowledgeGradient(const Support& support);

  void score(MatrixView points, Vector& scores) override;
  bool differentiable() const override { return true; }
  double score_with_gradient(const Vector& point, Vector& gradient) override;
  Matrix hints() const override { return support_.points(); }

 private:
  /// Where line `to` takes over from `from` as the lowest, and what that adds to the score.
  struct Corner {
    Index from, to;
    MomentScore part;
  };

  /// log(min of the means - E[min of the lines]), for an observation of this variance.
  double log_expected_fall(double variance);

  const Support& support_;
  PointPosterior probe_;
  /// An observation z deviations from its mean moves each mean along a line, by z times its
  /// covariance with the point over that deviation. The point itself comes last.
  Eigen::ArrayXd means_, covariances_, crossings_;
  std::vector<Corner> corners_;
  Matrix cross_;
  Vector weights_, observed_weights_;
};

}  // namespace gpfin
