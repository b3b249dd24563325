#pragma once

#include "gpfin/gp/kalman.hpp"

namespace gpfin {

/// The same likelihood as `ExactEvidence`, in time that is linear in the rows.
class SeriesEvidence final : public Evidence {
 public:
  SeriesEvidence(MarkovForm form, Series series);

  Index size() const override { return filter_.form.theta_size(); }
  double evaluate(const Vector& theta, Vector& gradient) override;

 private:
  /// Sets the residuals from the trend's best coefficients. False if the covariance is singular.
  bool remove_trend();

  KalmanFilter filter_;
  Series series_, residuals_;
};

}  // namespace gpfin
