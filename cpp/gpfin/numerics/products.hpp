#pragma once

#include "gpfin/numerics/types.hpp"

/// All matrix products go through these few functions. Written with Eigen's `*`, each would be
/// compiled anew for its operands' types, which about doubles the time of a build.
namespace gpfin {

/// A matrix or a vector, a block of one, or the transpose of any of those. It owns nothing.
struct Operand {
  template <class Dense>
  Operand(const Dense& a)
      : data(a.data()),
        rows(a.rows()),
        cols(a.cols()),
        row_step(a.rowStride()),
        col_step(a.colStride()) {}

  const double* data;
  Index rows, cols, row_step, col_step;
};

/// Where a product goes: a matrix, a column, or a block of either. It must not overlap an operand.
struct Destination {
  template <class Dense>
  Destination(Dense&& a) : data(a.data()), rows(a.rows()), cols(a.cols()), stride(a.outerStride()) {
    static_assert(!std::decay_t<Dense>::IsRowMajor);
  }

  double* data;
  Index rows, cols, stride;
};

/// out += weight a b
void add_matmul(const Destination& out, const Operand& a, const Operand& b, double weight = 1.0);
void set_matmul(const Destination& out, const Operand& a, const Operand& b);
Matrix matmul(const Operand& a, const Operand& b);
Vector matvec(const Operand& a, const Operand& column);

/// The lower triangle of out += weight a a'
void add_lower_products(const Destination& out, const Operand& a, double weight = 1.0);
/// The lower triangle of a a', with zeros above.
Matrix lower_products(const Operand& a);

/// out = A v, for the symmetric A that has this lower triangle.
void set_symmetric_product(VectorSpan out, MatrixView lower, VectorView v);

/// out(i, j) += a.col(i) . a.col(j), for j <= i and i from `first` on. The rows of `a` must come to
/// a multiple of 4. Each product is summed in one order, wherever its columns stand.
void add_column_products(MatrixSpan out, MatrixView a, Index first = 0);

/// Copies the lower triangle of a square matrix over the upper one.
void mirror_lower_triangle(MatrixSpan matrix);

}  // namespace gpfin
