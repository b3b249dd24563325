#pragma once

#include "gpfin/kernels/profiles.hpp"

namespace gpfin {

/// The Matern profile f of a squared distance, for kernels that measure distance in their own way.
/// An infinite `nu` gives the squared exponential.
class Falloff {
 public:
  explicit Falloff(double nu);

  /// Replaces each squared distance by `variance` times -2 df / d(r^2), and writes `variance` f.
  void apply(double variance, double* squared_distances, double* values, Index size) const {
    apply_(nu_, variance, squared_distances, values, size);
  }

  /// `variance` f. A derivative that has a pole at zero distance is taken as zero there: for a
  /// smooth function, it multiplies differences that vanish faster.
  ProfileJet at(double variance, const Jet& square) const;

  /// The variance of the slope of a function with this profile. It is infinite for a rough one.
  double slope_variance() const;

 private:
  double nu_;
  void (*apply_)(double, double, double*, double*, Index);
};

}  // namespace gpfin
