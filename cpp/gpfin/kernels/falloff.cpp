#include "gpfin/kernels/falloff.hpp"

#include "gpfin/kernels/profiles.hpp"

namespace gpfin {
namespace {

template <class Profile>
void apply_profile(double nu, double variance, double* __restrict slopes, double* __restrict values,
                   Index size) {
  const Profile falloff(nullptr, nu);
  for (Index i = 0; i < size; ++i) {
    const profile::Shape shape = falloff.at(Profile::argument(slopes[i]));
    values[i] = variance * shape.value;
    slopes[i] = variance * shape.slope;
  }
}

/// (-2 d / d(r^2))^m f, for m from 0 to 3.
std::array<double, 4> profile_derivatives(double nu, double r2) {
  if (nu == kInfinity) {
    const double decay = simd::exp_negative(0.5 * r2);
    return {decay, decay, decay, decay};
  }
  if (nu != 0.5 && nu != 1.5 && nu != 2.5)
    return profile::AnyMatern(nullptr, nu).derivatives<4>(r2);
  const double s = std::sqrt(2.0 * nu * r2), decay = simd::exp_negative(s);
  const double pole = r2 < 1e-60 ? 0.0 : 1.0 / s, cubed = pole * pole * pole;
  if (nu == 2.5)
    return {(1.0 + s + s * s / 3.0) * decay, 5.0 / 3.0 * (1.0 + s) * decay, 25.0 / 3.0 * decay,
            125.0 / 3.0 * pole * decay};
  if (nu == 1.5)
    return {(1.0 + s) * decay, 3.0 * decay, 9.0 * pole * decay, 27.0 * (1.0 + s) * cubed * decay};
  return {decay, pole * decay, (1.0 + s) * cubed * decay,
          (3.0 + 3.0 * s + s * s) * cubed * pole * pole * decay};
}

}  // namespace

Falloff::Falloff(double nu) : nu_(nu), apply_(apply_profile<profile::AnyMatern>) {
  require(nu > 0.0 && (nu <= 1e6 || nu == kInfinity), "nu must be above 0 and at most 1e6");
  if (nu == 0.5) apply_ = apply_profile<profile::Matern12>;
  if (nu == 1.5) apply_ = apply_profile<profile::Matern32>;
  if (nu == 2.5) apply_ = apply_profile<profile::Matern52>;
  if (nu == kInfinity) apply_ = apply_profile<profile::SquaredExponential>;
}

ProfileJet Falloff::at(double variance, const Jet& square) const {
  if (!(square.value < 1e12)) return {};
  const auto [f, first, second, third] = profile_derivatives(nu_, square.value);
  return {variance * square.through(f, -0.5 * first, 0.25 * second),
          variance * square.through(-0.5 * first, 0.25 * second, -0.125 * third)};
}

double Falloff::slope_variance() const { return profile::slope_variance(nu_); }

}  // namespace gpfin
