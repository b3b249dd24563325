#include "gpfin/acquisition/acquisition.hpp"

namespace gpfin {

void PointwiseAcquisition::score(MatrixView points, Vector& scores) {
  posterior().predict(points, mean_, &scores);
  score_moments(mean_.data(), scores);
}

void PointwiseAcquisition::score_moments(const double* means, Vector& variances) const {
  for (Index i = 0; i < variances.size(); ++i) variances[i] = at(means[i], variances[i]).value;
}

double PointwiseAcquisition::score_with_gradient(const Vector& point, Vector& gradient) {
  probe_.move_to(point);
  const MomentScore here = at(probe_.mean(), probe_.variance());
  probe_.gradient(here.by_mean, probe_.variance() < kSmallestVariance ? 0.0 : here.by_variance,
                  gradient);
  return here.value;
}

}  // namespace gpfin
