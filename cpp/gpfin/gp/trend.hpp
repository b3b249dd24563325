#pragma once

#include "gpfin/numerics/products.hpp"

namespace gpfin {

/// A prior mean that is an unknown combination of 1 and the columns of (x - centre) directions.
struct Trend {
  Vector centre;
  Matrix directions;
  /// If not empty, points are marked as values or slopes, as the kernel `with_slopes` has them.
  Vector slope_steps = {};

  /// The same mean, for such marked points.
  Trend with_slopes(const Vector& steps) const;

  /// A row per point and a column per function.
  Matrix basis(MatrixView points) const;
  /// Its derivative along one input, at so many points.
  Matrix slopes(Index input, Index count) const;
};

/// A trend's coefficients by output, and R with R R' as their covariance.
struct TrendFit {
  Matrix coefficients, root;
};

/// Generalised least squares for a basis H and targets y, from the lower triangle of H' K^-1 H and
/// from H' K^-1 y. An empty basis has an empty fit.
TrendFit solve_normal_equations(MatrixView gram, const Operand& moments);

/// Each observation's variance given the others, from the diagonal of K^-1 and from K^-1 H R, which
/// has no columns without a trend. Throws `InputError` if a trend cannot spare some observation.
Vector left_out_variances(const Vector& inverse_diagonal, MatrixView solved_basis);

}  // namespace gpfin
