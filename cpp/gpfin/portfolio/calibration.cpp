#include "gpfin/portfolio/calibration.hpp"

#include <cmath>

namespace gpfin {
namespace {
constexpr double kMemoryYears = 1.0;
}  // namespace

void RiskCalibration::predict(Index row, VectorView target, double variance) {
  row_ = row;
  target_ = target;
  variance_ = variance;
}

double RiskCalibration::ratio(const Market& market, Index row) {
  for (; variance_ > 0.0 && row_ < row; ++row_) {
    const auto growth = market.prices.col(row_ + 1).array() / market.prices.col(row_).array();
    const double gain = (target_.array() * (growth - 1.0)).sum();
    const double kept = std::exp(-market.years[row_ + 1] / kMemoryYears);
    realised_ = kept * realised_ + gain * gain;
    predicted_ = kept * predicted_ + variance_;
  }
  variance_ = 0.0;
  return realised_ > predicted_ ? std::sqrt(realised_ / predicted_) : 1.0;
}

}  // namespace gpfin
