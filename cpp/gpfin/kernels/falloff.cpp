#include "gpfin/kernels/falloff.hpp"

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

}  // namespace

Falloff::Falloff(double nu) : nu_(nu), apply_(apply_profile<profile::AnyMatern>) {
  require(nu > 0.0 && (nu <= 1e6 || nu == kInfinity), "nu must be above 0 and at most 1e6");
  if (nu == 0.5) apply_ = apply_profile<profile::Matern12>;
  if (nu == 1.5) apply_ = apply_profile<profile::Matern32>;
  if (nu == 2.5) apply_ = apply_profile<profile::Matern52>;
  if (nu == kInfinity) apply_ = apply_profile<profile::SquaredExponential>;
}

ProfileJet Falloff::at(double variance, const Jet& square) const {
  return profile::matern_jet(nu_, variance, square);
}

double Falloff::slope_variance() const { return profile::matern_slope_variance(nu_); }

}  // namespace gpfin
