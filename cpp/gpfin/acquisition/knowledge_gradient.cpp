#include "gpfin/acquisition/knowledge_gradient.hpp"

#include <cmath>

#include "gpfin/acquisition/improvement.hpp"
#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {

KnowledgeGradient::KnowledgeGradient(const Support& support)
    : Acquisition(support.posterior()),
      support_(support),
      probe_(support.posterior()),
      means_(support.size() + 1),
      covariances_(support.size() + 1) {
  means_.head(support.size()) = support.mean();
}

void KnowledgeGradient::score(MatrixView points, Vector& scores) {
  const Support::Relation with = support_.relate(points);
  scores.resize(points.rows());
  for (Index i = 0; i < points.rows(); ++i) {
    poll_interrupt();
    means_[support_.size()] = with.mean[i];
    covariances_ << with.cross.col(i), with.variance[i];
    scores[i] = log_expected_fall(std::max(with.variance[i] + support_.noise(), kSmallestVariance));
  }
}

double KnowledgeGradient::score_with_gradient(const Vector& point, Vector& gradient) {
  const FactoredModel& model = posterior().model();
  const Index last = support_.size();
  const Eigen::Map<const Matrix> row(point.data(), 1, point.size());
  probe_.move_to(point);
  cross_.resize(last + model.x.rows(), 1);
  model.covariance.cross(support_.points(), row, cross_.topRows(last));
  model.covariance.cross(model.x, row, cross_.bottomRows(model.x.rows()));
  means_[last] = probe_.mean();
  covariances_ << cross_.col(0).head(last) -
                      matvec(support_.solved().transpose(), cross_.col(0).tail(model.x.rows())),
      probe_.variance();
  const double variance = std::max(probe_.variance() + support_.noise(), kSmallestVariance);
  const double total = log_expected_fall(variance);

  double by_mean = 0.0, by_variance = 0.0;
  weights_.setZero(last + 1);
  for (const auto& [from, to, part] : corners_) {
    const double share = std::exp(part.value - total);
    const double slope = (covariances_[to] - covariances_[from]) / variance;
    by_mean += share * part.by_mean * ((to == last) - (from == last));
    by_variance -= share * part.by_variance * slope * slope;
    weights_[to] += 2.0 * share * part.by_variance * slope;
    weights_[from] -= 2.0 * share * part.by_variance * slope;
  }
  probe_.gradient(by_mean, by_variance + weights_[last], gradient);
  observed_weights_ = -matvec(support_.solved(), weights_.head(last));
  model.covariance.add_input_gradient(support_.points(), point, weights_.data(), 0.0, gradient);
  model.covariance.add_input_gradient(model.x, point, observed_weights_.data(), 0.0, gradient);
  return total;
}

double KnowledgeGradient::log_expected_fall(double variance) {
  Index lowest;
  means_.minCoeff(&lowest);
  corners_.clear();
  double total = -1e30;
  // The lower envelope is walked from z = 0 outwards, until its corners no longer count.
  for (const double side : {-1.0, 1.0})
    for (Index from = lowest, to = 0;; from = to) {
      const auto steeper = side * (covariances_ - covariances_[from]);
      crossings_ = (steeper > 1e-14).select((means_ - means_[from]) / steeper, kInfinity);
      if (crossings_.minCoeff(&to) == kInfinity) break;
      const MomentScore part = log_expected_improvement(means_[to] - means_[from],
                                                        steeper[to] * steeper[to] / variance, 0.0);
      corners_.push_back({from, to, part});
      total = std::max(total, part.value) + std::log1p(std::exp(-std::abs(total - part.value)));
      const double z2 = crossings_[to] * crossings_[to] * variance;
      if (-0.5 * z2 < total - 25.0) break;
    }
  return total;
}

}  // namespace gpfin
