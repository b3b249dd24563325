#pragma once

#include <utility>

#include "gpfin/gp/likelihood.hpp"

namespace gpfin {

/// The latent function given the observations. It never changes, so threads can share it.
class Posterior {
 public:
  Posterior(FactoredModel model, const Vector& theta);

  /// The posterior with more observations and the same hyperparameters, in O(n^2) for each.
  Posterior extended(const Matrix& x, const Matrix& y, const Vector& known_noise = {}) const;

  /// The mean and variance of each observation, noise included, given all the others.
  std::pair<Matrix, Vector> leave_one_out() const;

  /// Writes the mean, a column per output, and the variance unless that is null. The points are
  /// taken in blocks, so the working memory does not grow with their number.
  void predict(MatrixView points, Matrix& mean, Vector* variance) const;

  Matrix covariance(MatrixView points) const;

  /// Writes the mean's derivatives, with a column for each input of the first output, then of the
  /// next. `variance`, unless null, gets a column for each input, which is infinite if it is rough.
  void slopes(MatrixView points, Matrix& mean, Matrix* variance) const;

  /// Throws `InputError` unless the points are finite and as wide as the observed inputs.
  void check(MatrixView points) const;

  const FactoredModel& model() const { return model_; }

 private:
  /// Predicts at as many points from `first` on as the working memory `room` has rows.
  void predict_block(MatrixView points, Index first, Matrix& room, Matrix& mean,
                     Vector* variance) const;

  /// A matrix whose product with its transpose is what not knowing the trend adds to the
  /// covariance. `cross` holds the points' covariances with the observations.
  Matrix trend_error_root(const Matrix& basis, MatrixView cross) const;

  FactoredModel model_;
  Vector theta_;
};

/// Completes a posterior covariance from its lower triangle. Where a variance is all rounding
/// error, two ways of summing it disagree, so the diagonal is the one that `predict` gives.
template <class Model>
void finish_covariance(const Model& posterior, MatrixView points, Matrix& covariance) {
  mirror_lower_triangle(covariance);
  Matrix mean;
  Vector variance;
  posterior.predict(points, mean, &variance);
  covariance.diagonal() = variance;
}

/// The first output's mean and variance at one point at a time, with their gradients.
/// It owns the working memory, so each thread needs its own. The model must have no trend.
class PointPosterior {
 public:
  explicit PointPosterior(const Posterior& posterior);

  void move_to(const Vector& point);
  double mean() const { return mean_; }
  double variance() const { return variance_; }

  /// The gradient of mean_weight * mean + variance_weight * variance. Once for each move.
  void gradient(double mean_weight, double variance_weight, Vector& out);

 private:
  const FactoredModel& model_;
  Vector point_, whitened_;
  double mean_ = 0.0, variance_ = 0.0;
};

}  // namespace gpfin
