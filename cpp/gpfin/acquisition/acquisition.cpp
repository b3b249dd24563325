#include "gpfin/acquisition/acquisition.hpp"

namespace gpfin {

void PointwiseAcquisition::score(MatrixView points, Vector& scores) {
  posterior().predict(points, mean_, &scores);
  for (Index i = 0; i < scores.size(); ++i) scores[i] = at(mean_(i, 0), scores[i]).value;
}

double PointwiseAcquisition::score_with_gradient(const Vector& point, Vector& gradient) {
  probe_.move_to(point);
  const MomentScore here = at(probe_.mean(), probe_.variance());
  probe_.gradient(here.by_mean, probe_.variance() < kSmallestVariance ? 0.0 : here.by_variance,
                  gradient);
  return here.value;
}

}  // namespace gpfin
