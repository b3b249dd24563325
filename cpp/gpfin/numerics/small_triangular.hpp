#pragma once

#include "gpfin/numerics/types.hpp"

/// Register-blocked routines for matrices that fit in cache, where a general BLAS spends most of
/// its time packing. Every dimension must be a multiple of `kStep`.
namespace gpfin::small {

inline constexpr Index kStep = 4;

constexpr Index padded(Index size) { return (size + kStep - 1) / kStep * kStep; }

/// Overwrites the lower triangle with its Cholesky factor. Returns the failing pivot, or -1.
Index factor(Matrix& a, Vector& inverse_diagonal);

/// rows <- rows L^-T
void whiten_rows(const Matrix& l, const Vector& inverse_diagonal, MatrixSpan rows);

/// Overwrites the factor with the lower triangle of (L L')^-1.
void invert(Matrix& l, const Vector& inverse_diagonal, Matrix& scratch);

/// v <- L^-1 v
void solve_lower(const Matrix& l, const Vector& inverse_diagonal, double* v);

/// v <- L^-T v
void solve_upper(const Matrix& l, const Vector& inverse_diagonal, double* v);

}  // namespace gpfin::small
