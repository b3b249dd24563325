#include "gpfin/acquisition/predictive_entropy.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/normal.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {
namespace {

constexpr int kMaxGapSweeps = 20;

/// What knowing that a normal variable is positive does to it.
struct Truncation {
  Truncation(double mean, double variance) {
    const double sigma = std::sqrt(variance), z = mean / sigma, ratio = normal_log_cdf(z).slope;
    rise = sigma * ratio;
    lost = std::clamp(ratio * (ratio + z), 0.0, 1.0 - 1e-6);
  }
  double rise, lost;  ///< The rise in its mean, and the share of its variance that goes.
};

std::pair<Matrix, Vector> sample_minimisers(const Support& support, Index locations, Index draws,
                                            std::uint64_t seed) {
  Random random(seed);
  return support.frequent_minimisers(locations, draws, random);
}

}  // namespace

PredictiveEntropySearch::PredictiveEntropySearch(const Support& support, Index locations,
                                                 Index draws, std::uint64_t seed)
    : PredictiveEntropySearch(support.posterior(),
                              sample_minimisers(support, locations, draws, seed)) {}

PredictiveEntropySearch::PredictiveEntropySearch(const Posterior& posterior,
                                                 const std::pair<Matrix, Vector>& minimisers)
    : Acquisition(posterior), locations_(posterior, minimisers.first) {
  const Vector& shares = minimisers.second;
  for (Index k = 0; k < shares.size() && shares[k] > 0.0; ++k)
    cases_.push_back(condition_on(k, shares[k] / shares.sum()));
}

PredictiveEntropySearch::Conditioned PredictiveEntropySearch::condition_on(Index minimiser,
                                                                           double share) const {
  poll_interrupt();
  // The gaps f_j - f_minimiser must be positive. Each has a Gaussian site, and a change in one is
  // a rank-one change in `covariance`, which is prior - prior variance_weights prior
  // throughout.
  const Matrix& prior = locations_.covariance();
  const Index count = locations_.size();
  const double unresolved = 1e-10 * prior.diagonal().maxCoeff() + 1e-3 * locations_.noise();
  Matrix covariance = prior, variance_weights = Matrix::Zero(count, count);
  Vector mean = locations_.mean(), mean_weights = Vector::Zero(count), along, direction;
  Vector precisions = mean_weights, naturals = mean_weights;
  for (int sweep = 0; sweep < kMaxGapSweeps; ++sweep) {
    double largest_move = 0.0;
    for (Index j = 0; j < count; ++j) {
      along = covariance.col(j) - covariance.col(minimiser);
      const double variance = along[j] - along[minimiser], gap = mean[j] - mean[minimiser];
      const double cavity_precision = 1.0 / variance - precisions[j];
      if (!(variance > unresolved && cavity_precision > 0.0)) continue;
      const double cavity = 1.0 / cavity_precision;
      const double cavity_mean = cavity * (gap / variance - naturals[j]);
      const Truncation tilt(cavity_mean, cavity);
      const double new_variance = cavity * (1.0 - tilt.lost), new_gap = cavity_mean + tilt.rise;
      precisions[j] = 1.0 / new_variance - cavity_precision;
      naturals[j] = new_gap / new_variance - cavity_mean * cavity_precision;

      const double step = (new_gap - gap) / variance;
      const double fall = (variance - new_variance) / (variance * variance);
      direction = matvec(variance_weights, Vector(prior.col(minimiser) - prior.col(j)));
      direction[j] += 1.0;
      direction[minimiser] -= 1.0;  // Now along = prior direction.
      mean += step * along;
      mean_weights += step * direction;
      for (Index k = 0; k < count; ++k) {
        covariance.col(k) -= fall * along[k] * along;
        variance_weights.col(k) += fall * direction[k] * direction;
      }
      largest_move =
          std::max({largest_move, std::abs(step) * std::sqrt(variance), std::abs(fall) * variance});
    }
    if (largest_move < 1e-2) break;
  }
  Vector minimum_weights = -matvec(variance_weights, prior.col(minimiser));
  minimum_weights[minimiser] += 1.0;
  return {share,        mean[minimiser], covariance(minimiser, minimiser),
          mean_weights, minimum_weights, variance_weights};
}

void PredictiveEntropySearch::score(MatrixView points, Vector& scores) {
  const Support::Relation with = locations_.relate(points);
  const double noise = std::max(locations_.noise(), kSmallestVariance);
  scores.setZero(points.rows());
  Matrix weighted_cross(with.cross.rows(), with.cross.cols());
  for (const Conditioned& given : cases_) {
    poll_interrupt();
    set_matmul(weighted_cross, given.variance_weights, with.cross);
    for (Index i = 0; i < points.rows(); ++i) {
      const auto cross = with.cross.col(i);
      const double before = with.variance[i], shared = cross.dot(given.minimum_weights);
      double after = before - cross.dot(weighted_cross.col(i));
      const double gap_variance = after + given.variance - 2.0 * shared;
      if (gap_variance > 1e-10 * before + 1e-3 * noise) {
        const Truncation tilt(with.mean[i] + cross.dot(given.mean_weights) - given.mean,
                              gap_variance);
        after -= tilt.lost * (after - shared) * (after - shared) / gap_variance;
      }
      scores[i] +=
          given.share * 0.5 * std::log((before + noise) / (std::clamp(after, 0.0, before) + noise));
    }
  }
  // Where nothing is to be learnt, the point whose value is least known comes first.
  for (Index i = 0; i < points.rows(); ++i)
    scores[i] = std::log(scores[i] + 1e-12 * with.variance[i] + 1e-300);
}

}  // namespace gpfin
