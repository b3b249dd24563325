#pragma once

#include "gpfin/acquisition/warp.hpp"
#include "gpfin/gp/posterior.hpp"
#include "gpfin/search/observations.hpp"

namespace gpfin {

/// What one fit hands to the next. It is empty before the first.
struct WarmStart {
  Vector theta;
  Matrix curvature;
  Index next_restart = 0;  ///< At this many observations the fit also starts afresh.
};

/// A posterior, and the warp from losses to its values.
struct WarpedPosterior {
  Warp warp;
  Posterior posterior;

  /// The losses at these inputs, in three columns: the median, and so many deviations below and
  /// above it.
  Matrix band(const Matrix& inputs, double deviations) const;
};

/// A Gaussian process for one measured quantity over the whole space, refitted as its observations
/// grow. `theta` ends with the noise and the bend of the warp.
struct LossModel {
  KernelPtr kernel;
  Hyperprior prior;
  Vector median, first_theta;

  void check(Index width) const;

  /// Climbs to the mode of the hyperparameters' posterior. The losses must differ. A row that is
  /// marked in `may_thin` is left out if a lower one lies very close to it. Returns the log
  /// density there, up to a constant.
  double fit(const Matrix& inputs, const Vector& losses, const Mask& may_thin,
             WarmStart& start) const;

  /// Whether the losses are clearly likelier with noise than with none.
  bool needs_noise(const Matrix& inputs, const Vector& losses) const;

  WarpedPosterior condition(const Matrix& inputs, const Vector& losses, const Vector& theta) const;
};

}  // namespace gpfin
