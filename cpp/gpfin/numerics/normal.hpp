#pragma once

#include <cmath>

#include "gpfin/numerics/types.hpp"

/// The standard normal law, far into its lower tail.
namespace gpfin {

inline constexpr double kInverseRootTwoPi = 0.3989422804014327;

/// Below this, the tail's series is more accurate than the direct formulas.
inline constexpr double kNormalTail = -12.0;

inline double normal_pdf(double z) { return kInverseRootTwoPi * std::exp(-0.5 * z * z); }
inline double normal_cdf(double z) { return 0.5 * std::erfc(-z * 0.7071067811865476); }

/// 1 + z cdf / pdf = (1 - 3/z^2 + 15/z^4 - ...) / z^2, for z below `kNormalTail`.
inline double normal_tail_series(double z) {
  const double inverse_square = 1.0 / (z * z);
  double series = 1.0;
  for (int odd = 27; odd >= 3; odd -= 2) series = 1.0 - odd * inverse_square * series;
  return inverse_square * series;
}

struct LogCdf {
  double value, slope;
};

inline LogCdf normal_log_cdf(double z) {
  if (z > kNormalTail) {
    const double cdf = normal_cdf(z);
    return {std::log(cdf), normal_pdf(z) / cdf};
  }
  const double slope = z / (normal_tail_series(z) - 1.0);
  return {std::log(kInverseRootTwoPi / slope) - 0.5 * z * z, slope};
}

}  // namespace gpfin
