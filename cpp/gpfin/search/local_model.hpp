#pragma once

#include "gpfin/gp/evidence.hpp"
#include "gpfin/numerics/cholesky.hpp"

namespace gpfin {

/// The kernel of a neighbourhood, on points z = L (x - centre) in which its valley is round:
///   rough Matern(|z - z'| / length) + quadratic (1 + z.z')^2 + bowl (1 + z.z' + |z|^2 |z'|^2).
/// An observation's variance is `noise`, plus `misfit` times its remoteness: no simple model holds
/// far from the centre.
struct ValleyKernel {
  /// The places in `theta`. All before the warp's bend are logarithms. Then comes the lower
  /// triangle of a matrix T, by columns and with its diagonal in logarithms, that moves L to T L.
  enum : Index { kRough, kLength, kQuadratic, kBowl, kNoise, kMisfit, kBend, kShared };

  explicit ValleyKernel(const Vector& theta);

  /// Writes the kernel of each row of z with one point, whose products with them are `dots`.
  /// `slopes` gets the Matern term's derivative in the squared distance, and `roughs` that term.
  void column(Index count, const double* dots, const double* squares, double point_square,
              double* values, double* roughs, double* slopes) const;

  double rough, length, quadratic, bowl, noise, misfit;
};

/// The marginal likelihood of a neighbourhood's losses, with the prior of the metric L.
class ValleyEvidence final : public Evidence {
 public:
  /// `offsets` are the inputs less the centre, and `metric` is lower triangular.
  ValleyEvidence(const Matrix& offsets, const Vector& losses, const Matrix& metric,
                 const Vector& remoteness);

  Index size() const override;
  double evaluate(const Vector& theta, Vector& gradient) override;

  /// The T of `theta`.
  Matrix metric_update(const Vector& theta) const;

 private:
  Vector losses_, remoteness_;
  Matrix metric_, start_, z_, dots_, roughs_, slopes_;
  Cholesky cholesky_;
};

}  // namespace gpfin
