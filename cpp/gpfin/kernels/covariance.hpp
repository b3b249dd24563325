#pragma once

#include "gpfin/kernels/kernel.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {

/// A kernel with parameter values: it cuts whole matrices into tiles. Points are matrix rows.
struct Covariance {
  KernelPtr kernel;
  Vector parameters;

  /// The kernel with all its parameters at 1.
  static Covariance of(KernelPtr kernel);

  /// Sets the parameters from their logs.
  void set_logs(VectorView logs);

  /// The same from all but the last entry, the log of a noise variance, which is returned.
  double set_with_noise(const Vector& theta);

  /// Throws `InputError` unless the parameters fit the kernel and `x` has the columns it reads.
  void check(MatrixView x) const;

  /// out = k(x, z), for two different sets of points.
  void cross(MatrixView x, MatrixView z, MatrixSpan out) const;

  /// Writes the lower triangle of k(x, x), and possibly entries just above it.
  void lower_triangle(MatrixView x, MatrixSpan out) const;

  /// k(x, x) in full.
  Matrix symmetric(MatrixView x) const;

  /// out[i] = k(x_i, x_i)
  void diagonal(MatrixView x, VectorSpan out) const;

  /// gradient += sum over i, j of W_ij dk(x_i, x_j) / dlog(parameters), for the symmetric W whose
  /// lower triangle is given.
  void add_parameter_gradient(MatrixView x, MatrixView weights, VectorSpan gradient) const;

  /// The same for k(x, z), with a weight for each pair.
  void add_cross_gradient(MatrixView x, MatrixView z, MatrixView weights,
                          VectorSpan gradient) const;

  /// The same for the diagonal of k(x, x), with one weight for all of it.
  void add_diagonal_gradient(MatrixView x, double weight, VectorSpan gradient) const;

  /// gradient += d/dz of (sum of weights[i] k(x_i, z) + diagonal_weight k(z, z))
  void add_input_gradient(MatrixView x, const Vector& z, const double* weights,
                          double diagonal_weight, Vector& gradient) const;
};

}  // namespace gpfin
