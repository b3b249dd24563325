#pragma once

#include <array>
#include <cmath>

#include "gpfin/numerics/simd.hpp"

/// How each radial kernel falls with distance.
namespace gpfin::profile {

using simd::exp_negative;

/// A profile f at a squared distance.
struct Shape {
  double value;
  double slope;           ///< -2 df / d(r^2)
  double by_shape = 0.0;  ///< df / dlog(the profile's own parameter)
};

/// The variance of the function's slope, for a Matern profile. An infinite `nu` gives 1, which
/// serves any smooth profile that begins as 1 - r^2 / 2.
inline double slope_variance(double nu) { return nu > 1.0 ? 1.0 / (1.0 - 1.0 / nu) : kInfinity; }

/// A profile's `at` takes the `argument` of the squared distance: by default, that itself.
struct Plain {
  EIGEN_ALWAYS_INLINE static double argument(double r2) { return r2; }
};

/// The base of the profiles that have no parameter of their own.
struct Fixed : Plain {
  static constexpr Index kParameters = 0;
  Fixed(const double* /*parameters*/, double /*smoothness*/) {}
};

/// The base of the Matern profiles with nu = Factor / 2, whose argument is s = sqrt(Factor r^2).
template <int Factor>
struct Rooted : Fixed {
  using Fixed::Fixed;
  /// It is capped where exp(-s) is zero, so that no infinity multiplies that zero.
  EIGEN_ALWAYS_INLINE static double argument(double r2) {
    return std::sqrt(Factor * (r2 < 1e6 ? r2 : 1e6));
  }
};

struct SquaredExponential : Fixed {
  using Fixed::Fixed;
  EIGEN_ALWAYS_INLINE static Shape at(double r2) {
    const double decay = exp_negative(0.5 * r2);
    return {decay, decay};
  }
};

struct Matern12 : Rooted<1> {
  using Rooted::Rooted;
  EIGEN_ALWAYS_INLINE static Shape at(double s) {
    // The slope has a pole at zero distance, where it only ever multiplies a zero difference.
    const double decay = exp_negative(s);
    return {decay, decay / (s + 1e-150)};
  }
};

struct Matern32 : Rooted<3> {
  using Rooted::Rooted;
  EIGEN_ALWAYS_INLINE static Shape at(double s) {
    const double decay = exp_negative(s);
    return {(1.0 + s) * decay, 3.0 * decay};
  }
};

struct Matern52 : Rooted<5> {
  using Rooted::Rooted;
  EIGEN_ALWAYS_INLINE static Shape at(double s) {
    const double decay = exp_negative(s);
    return {(1.0 + s + s * s * (1.0 / 3.0)) * decay, (5.0 / 3.0) * (1.0 + s) * decay};
  }
};

/// A Matern profile is the mean of exp(-nu r^2 / 2t) over a gamma variable t of shape nu. The
/// trapezium rule in log t gives it to full precision in some tens of terms, for any nu, where
/// the Bessel function would overflow and is missing from some standard libraries.
struct AnyMatern : Plain {
  static constexpr Index kParameters = 0;
  AnyMatern(const double* /*parameters*/, double smoothness)
      : nu(smoothness), log_gamma(std::lgamma(nu)) {}

  Shape at(double r2) const {
    const auto [value, slope] = derivatives<2>(r2);
    return {value, slope};
  }

  /// (-2 d / d(r^2))^m f, for each m below `Count`.
  template <std::size_t Count>
  std::array<double, Count> derivatives(double r2) const {
    std::array<double, Count> sums{};
    if (r2 < (Count > 2 ? 1e-60 : 1e-280)) {
      sums[0] = 1.0;
      sums[1] = nu > 1.0 ? nu / (nu - 1.0) : 0.0;
      return sums;
    }
    const double pull = 0.5 * nu * std::min(r2, 1e100), bend = std::sqrt(nu * nu + 4.0 * pull);
    const double peak = 0.5 * (nu + bend), step = 0.55 / std::sqrt(bend + 5.0);
    const double height = nu * std::log(peak) - bend - log_gamma;
    if (height < -345.0) return sums;
    // Returns whether the term still mattered.
    const auto add = [&](double term, double t) {
      bool matters = false;
      for (double& sum : sums) {
        sum += term;
        matters |= term > 1e-17 * sum;
        term /= t;
      }
      return matters;
    };
    add(1.0, peak);
    for (const double direction : {step, -step}) {
      const double ratio = std::exp(direction);
      for (double t = peak * ratio, offset = direction;; t *= ratio, offset += direction) {
        if (!add(std::exp(nu * offset + bend - t - pull / t), t)) break;
      }
    }
    double scale = step * std::exp(height);
    for (double& sum : sums) {
      sum *= scale;
      scale *= nu;
    }
    return sums;
  }

  double nu, log_gamma;
};

struct RationalQuadratic : Plain {
  static constexpr Index kParameters = 1;
  RationalQuadratic(const double* parameters, double /*smoothness*/)
      : alpha(parameters[0]), half_inverse(0.5 / alpha) {}

  EIGEN_ALWAYS_INLINE Shape at(double r2) const {
    const double ratio = r2 * half_inverse < 1e300 ? r2 * half_inverse : 1e300;
    const double logarithm = simd::log_one_plus(ratio), value = exp_negative(alpha * logarithm);
    const double slope = value / (1.0 + ratio);
    return {value, slope, alpha * (ratio * slope - logarithm * value)};
  }

  double alpha, half_inverse;
};

}  // namespace gpfin::profile
