#include "gpfin/acquisition/thompson.hpp"

#include "gpfin/numerics/selection.hpp"

namespace gpfin {

ThompsonSample::ThompsonSample(const Support& support, std::uint64_t seed)
    : Acquisition(support.posterior()), hints_(support.points()) {
  // With C the posterior covariance and L L' its block at the pivots p, the draw is
  // mean(x) + C(x, p) b for b = L^-T z, and C(x, p) = k(x, p) - k(x, observed) K^-1 k(observed, p).
  const FactoredModel& model = posterior().model();
  const PivotedRoot root = support.root();
  const Matrix lower = rows_of(root.factor, root.pivots);
  const Index n = model.x.rows(), rank = lower.rows();
  Random random(seed);
  Vector b(rank);
  for (Index k = rank - 1; k >= 0; --k) {
    const Index later = rank - k - 1;
    b[k] = (random.normal() - lower.col(k).tail(later).dot(b.tail(later))) / lower(k, k);
  }
  const Matrix solved = columns_of(support.solved(), root.pivots);
  centres_.resize(n + rank, model.x.cols());
  centres_ << model.x, rows_of(support.points(), root.pivots);
  weights_.resize(n + rank);
  weights_ << matvec(solved, b) - model.alpha.col(0).head(n), -b;
}

void ThompsonSample::score(MatrixView points, Vector& scores) {
  cross_.resize(points.rows(), centres_.rows());
  posterior().model().covariance.cross(points, centres_, cross_);
  scores = matvec(cross_, weights_);
}

double ThompsonSample::score_with_gradient(const Vector& point, Vector& gradient) {
  const Covariance& covariance = posterior().model().covariance;
  cross_.resize(centres_.rows(), 1);
  covariance.cross(centres_, Eigen::Map<const Matrix>(point.data(), 1, point.size()), cross_);
  gradient.setZero(point.size());
  covariance.add_input_gradient(centres_, point, weights_.data(), 0.0, gradient);
  return cross_.col(0).dot(weights_);
}

}  // namespace gpfin
