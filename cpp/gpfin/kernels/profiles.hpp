#pragma once

#include <array>
#include <cmath>

#include "gpfin/kernels/jet.hpp"
#include "gpfin/numerics/simd.hpp"

namespace gpfin {

/// A profile f at the jet of a squared distance.
struct ProfileJet {
  Jet value;
  Jet by_square;      ///< df / d(r^2)
  Jet by_shape = {};  ///< df / dlog(the profile's shape parameter)
};

}  // namespace gpfin

/// How a radial kernel falls with distance. Here are the bases of all profiles, and the Matern
/// family, which other kernels share. A profile has:
///
///   at(argument(r^2))      its `Shape`
///   slope_variance()       the shape's slope at zero, or infinity if the function is rough
///   jet(variance, square)  `variance` f with its derivatives, if it takes observed slopes
namespace gpfin::profile {

using simd::exp_negative;

/// A profile f at a squared distance.
struct Shape {
  double value;
  double slope;           ///< -2 df / d(r^2)
  double by_shape = 0.0;  ///< df / dlog(the profile's shape parameter)
};

/// (-2 d / d(r^2))^m f, for m from 0 to 3.
using Derivatives = std::array<double, 4>;

/// The `jet` of a profile that has these derivatives at `square.value`, and no shape parameter.
ProfileJet jet_of(double variance, const Jet& square, const Derivatives& derivatives);

/// In these two, an infinite `nu` gives the squared exponential.
ProfileJet matern_jet(double nu, double variance, const Jet& square);
inline double matern_slope_variance(double nu) {
  return nu > 1.0 ? 1.0 / (1.0 - 1.0 / nu) : kInfinity;
}

/// By default, `at` takes the squared distance itself, and `jet` throws `InputError`.
struct Plain {
  EIGEN_ALWAYS_INLINE static double argument(double r2) { return r2; }
  static ProfileJet jet(double variance, const Jet& square);
};

/// The base of the profiles that have no shape parameter.
struct Fixed : Plain {
  static constexpr Index kParameters = 0;
  Fixed(const double* /*parameters*/, double /*nu*/) {}
};

/// The base of the Matern profiles with nu = Factor / 2, whose argument is s = sqrt(Factor r^2).
template <int Factor>
struct Rooted : Fixed {
  using Fixed::Fixed;
  /// It is capped where exp(-s) is zero, so that no infinity multiplies that zero.
  EIGEN_ALWAYS_INLINE static double argument(double r2) {
    return std::sqrt(Factor * (r2 < 1e6 ? r2 : 1e6));
  }
  static double slope_variance() { return matern_slope_variance(0.5 * Factor); }
  static ProfileJet jet(double variance, const Jet& square) {
    return matern_jet(0.5 * Factor, variance, square);
  }
};

struct SquaredExponential : Fixed {
  using Fixed::Fixed;
  EIGEN_ALWAYS_INLINE static Shape at(double r2) {
    const double decay = exp_negative(0.5 * r2);
    return {decay, decay};
  }
  static double slope_variance() { return 1.0; }
  static ProfileJet jet(double variance, const Jet& square) {
    return matern_jet(kInfinity, variance, square);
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
  double slope_variance() const { return matern_slope_variance(nu); }
  ProfileJet jet(double variance, const Jet& square) const {
    return matern_jet(nu, variance, square);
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

}  // namespace gpfin::profile
