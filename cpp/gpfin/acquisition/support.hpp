#pragma once

#include "gpfin/acquisition/maximize.hpp"
#include "gpfin/numerics/pivoted_root.hpp"

namespace gpfin {

/// Up to `count` distinct, allowed points at which the minimum may well lie, the incumbent first.
/// `feasibility`, unless null, scores the log probability that a point may count at all.
Matrix likely_minimisers(const Posterior& posterior, const SearchDomain& domain,
                         const MaximizerSettings& settings, Acquisition* feasibility, Index count);

/// The joint posterior at a finite set of points, which stands for the whole domain in the
/// acquisitions that reason about where the minimum is.
class Support {
 public:
  /// The posterior must outlive the support.
  Support(const Posterior& posterior, Matrix points);

  const Posterior& posterior() const { return posterior_; }
  const Matrix& points() const { return points_; }
  Index size() const { return points_.rows(); }
  const Vector& mean() const { return mean_; }
  const Matrix& covariance() const { return covariance_; }
  /// K^-1 k(observed, points)
  const Matrix& solved() const { return solved_; }
  /// The variance that an observation adds to the function's.
  double noise() const { return posterior_.model().noise_variance + posterior_.model().jitter; }

  /// A root of the covariance, without the directions that are lost in rounding.
  PivotedRoot root() const;

  /// Joint draws of the function, one to a column.
  Matrix draws(Index count, Random& random) const;

  /// The posterior at other points, with its covariances with the support: a column for each.
  struct Relation {
    Vector mean, variance;
    Matrix cross;
  };
  Relation relate(MatrixView others) const;

  /// The points that are lowest in most of `draws` draws, at most `count` of them and the most
  /// frequent first, with the share of the draws for each.
  std::pair<Matrix, Vector> frequent_minimisers(Index count, Index draws, Random& random) const;

 private:
  const Posterior& posterior_;
  Matrix points_, covariance_, solved_;
  Vector mean_;
};

}  // namespace gpfin
