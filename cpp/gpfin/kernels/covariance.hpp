#pragma once

#include "gpfin/kernels/kernel.hpp"

namespace gpfin {

/// A kernel with parameter values: it cuts whole matrices into tiles. Points are matrix rows.
struct Covariance {
  KernelPtr kernel;
  Vector parameters;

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

  /// gradient += d/dz of (sum of weights[i] k(x_i, z) + own_weight k(z, z))
  void add_input_gradient(MatrixView x, const Vector& z, const double* weights, double own_weight,
                          Vector& gradient) const;
};

/// Copies the lower triangle of a square matrix over the upper one.
void mirror_lower_triangle(Matrix& matrix);

}  // namespace gpfin
