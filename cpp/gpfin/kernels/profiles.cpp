#include "gpfin/kernels/profiles.hpp"

namespace gpfin::profile {
namespace {

Derivatives matern_derivatives(double nu, double r2) {
  if (nu == kInfinity) {
    const double decay = simd::exp_negative(0.5 * r2);
    return {decay, decay, decay, decay};
  }
  if (nu != 0.5 && nu != 1.5 && nu != 2.5) return AnyMatern(nullptr, nu).derivatives<4>(r2);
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

ProfileJet Plain::jet(double, const Jet&) {
  throw InputError("this kernel does not take observed slopes");
}

ProfileJet jet_of(double variance, const Jet& square, const Derivatives& derivatives) {
  const auto [f, first, second, third] = derivatives;
  return {variance * square.through(f, -0.5 * first, 0.25 * second),
          variance * square.through(-0.5 * first, 0.25 * second, -0.125 * third)};
}

ProfileJet matern_jet(double nu, double variance, const Jet& square) {
  if (!(square.value < 1e12)) return {};
  return jet_of(variance, square, matern_derivatives(nu, square.value));
}

}  // namespace gpfin::profile
