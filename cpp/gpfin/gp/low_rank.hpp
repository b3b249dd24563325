#pragma once

#include "gpfin/gp/neighbor_model.hpp"

namespace gpfin {

/// Some of the observed points, and the prior variance that they leave unexplained at the others.
struct InducingPoints {
  Matrix points;
  double residual;
};

/// Takes from a sample of the rows, one at a time, the point of which the others say least. It
/// stops at `most` of them, or once the mean variance left is below `enough`.
InducingPoints choose_inducing(const NeighborModel& model, const Covariance& covariance, Index most,
                               double enough);

/// What all the rows say of the function's broad shape, which a few neighbours cannot see through
/// much noise. It is the posterior at inducing points, with the rest of the function taken as
/// noise.
class LowRankPart {
 public:
  LowRankPart(const NeighborModel& model, const Covariance& covariance, double noise_variance,
              Matrix inducing);

  const Matrix& points() const { return inducing_; }

  /// Changes the prior of some observed rows, and of quantities after them, to the posterior given
  /// all other rows. Conditioning on those rows then counts each of them once, and exactly.
  ///
  /// `joint` holds the lower triangle of their covariance, without noise. `cross` holds their
  /// covariances with the inducing points, padded both ways with zeros, and is used up.
  /// Returns their means, for each of the rows' columns.
  Matrix inform(const NeighborModel::ConditioningSet& rows, Matrix& cross, Matrix& joint) const;

 private:
  /// The variance of a row about the low-rank part.
  double scatter(double unexplained, double known_noise) const;

  Matrix inducing_;
  double noise_variance_, least_scatter_;
  /// For features F = cross L^-T with L L' the inducing points' covariance, and scatters D: the
  /// factor of that covariance; that of I + F' D^-1 F; and the mean of the features' weights.
  Cholesky prior_, precision_;
  Matrix weights_;
};

}  // namespace gpfin
