#pragma once

#include "gpfin/gp/likelihood.hpp"

namespace gpfin {

/// A rising map from losses to the values that a surrogate models.
///
/// With u the losses scaled to [0, 1] and a = exp(bend) - 1, it is log(1 + a u) / a, scaled to a
/// deviation of 1. A positive bend squeezes the worst losses together, so that a few huge ones do
/// not hide the shape near the best. Beyond the losses seen it goes on straight.
///
/// Zero, which a model expects far from its data, lies halfway from the mean to the worst. A search
/// gathers good points, so their plain mean would flatter the rest of the space.
class Warp {
 public:
  /// The losses must be finite and not all equal.
  Warp(const Vector& losses, double bend);

  double apply(double loss) const;
  double invert(double value) const;

  /// The warped losses, and their derivatives in the bend.
  const Vector& values() const { return values_; }
  const Vector& values_by_bend() const { return by_bend_; }

  /// The sum of the log slopes at the losses, up to a constant, and its derivative in the bend.
  double log_jacobian() const { return log_jacobian_; }
  double log_jacobian_by_bend() const { return log_jacobian_by_bend_; }

 private:
  double bent(double unit) const;

  double size_, lowest_, range_, a_, centre_, spread_, log_jacobian_ = 0.0,
                                                       log_jacobian_by_bend_ = 0.0;
  Vector values_, by_bend_;
};

/// The likelihood of losses whose warped values are a Gaussian process. The bend follows the usual
/// `theta`.
class WarpedEvidence final : public Evidence {
 public:
  WarpedEvidence(KernelPtr kernel, Matrix inputs, const Vector& losses);

  Index size() const override { return model_.covariance.parameters.size() + 2; }
  double evaluate(const Vector& theta, Vector& gradient) override;

 private:
  FactoredModel model_;
  Vector losses_, usual_;
};

}  // namespace gpfin
