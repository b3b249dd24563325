#pragma once

#include "gpfin/numerics/lapack.hpp"
#include "gpfin/numerics/types.hpp"

/// Routines for large lower triangles. Each halves its matrix until it is small, so that most of
/// the work is in matrix products, which a BLAS runs about twice as fast as its triangular solves.
namespace gpfin::large {

/// Overwrites the lower triangle with its Cholesky factor. Returns the failing pivot, or -1.
Index factor(const Lapack& lapack, MatrixSpan a);

/// rows <- rows L^-T
void whiten_rows(const Lapack& lapack, MatrixView l, MatrixSpan rows);

/// Overwrites the factor with the lower triangle of (L L')^-1.
void invert(const Lapack& lapack, MatrixSpan l);

}  // namespace gpfin::large
