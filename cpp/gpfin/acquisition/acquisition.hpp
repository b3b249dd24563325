#pragma once

#include "gpfin/gp/posterior.hpp"

/// Acquisitions look for a minimum. To maximise, negate the values.
namespace gpfin {

/// The posterior variance is never taken as less than this, so that no score is infinite.
inline constexpr double kSmallestVariance = 1e-30;

/// How much a point is worth evaluating next; higher is better. An acquisition may own working
/// memory, so it serves one thread.
class Acquisition {
 public:
  /// The posterior must outlive the acquisition.
  explicit Acquisition(const Posterior& posterior) : posterior_(posterior) {}
  virtual ~Acquisition() = default;

  /// The score of each row.
  virtual void score(MatrixView points, Vector& scores) = 0;

  /// Whether it has `score_with_gradient`. If not, it is searched by sampling.
  virtual bool differentiable() const { return false; }
  virtual double score_with_gradient(const Vector& /*point*/, Vector& /*gradient*/) {
    throw InputError("this acquisition has no gradient");
  }

  /// Whether the score is the logarithm of an expected gain. If not, it is minus a hoped-for value.
  virtual bool logarithmic() const { return true; }

  /// Points that a search should score besides its own candidates.
  virtual Matrix hints() const { return Matrix(0, posterior_.model().x.cols()); }

  const Posterior& posterior() const { return posterior_; }

 private:
  const Posterior& posterior_;
};

/// A score with its derivatives in the posterior's mean and variance.
struct MomentScore {
  double value, by_mean, by_variance;
};

/// An acquisition that depends only on the mean and variance at the point itself.
class PointwiseAcquisition : public Acquisition {
 public:
  explicit PointwiseAcquisition(const Posterior& posterior)
      : Acquisition(posterior), probe_(posterior) {}

  virtual MomentScore at(double mean, double variance) const = 0;

  /// Replaces each variance by the value of `at`.
  virtual void score_moments(const double* means, Vector& variances) const;

  void score(MatrixView points, Vector& scores) final;
  bool differentiable() const final { return true; }
  double score_with_gradient(const Vector& point, Vector& gradient) final;

 private:
  PointPosterior probe_;
  Matrix mean_;
};

}  // namespace gpfin
