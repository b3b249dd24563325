#pragma once

#include "gpfin/numerics/types.hpp"

/// Register-blocked routines for matrices that fit in cache, where a general BLAS spends most of
/// its time packing. Every dimension must be a multiple of `kStep`.
namespace gpfin::small {

inline constexpr Index kStep = 4;

constexpr Index padded(Index size) { return (size + kStep - 1) / kStep * kStep; }

/// A square matrix in panels of `kStep` rows, each contiguous, so that a product streams through
/// memory. Entry (i, k) is at (kStep k + i % kStep, i / kStep).
using Panels = Matrix;

/// Overwrites the lower triangle with its Cholesky factor, and copies that into `panels`.
/// Returns the failing pivot, or -1.
Index factor(Matrix& a, Panels& panels, Vector& inverse_diagonal);

/// Copies the lower triangle of `l`, from row `first` on. Earlier rows must be there already.
void copy_to_panels(const Matrix& l, Index first, Panels& panels);

/// rows <- rows L^-T
void whiten_rows(const Panels& l, const Vector& inverse_diagonal, MatrixSpan rows);

/// Writes the lower triangle of (L L')^-1. The panels are used up.
void invert(Panels& l, const Vector& inverse_diagonal, Matrix& out);

/// v <- L^-1 v
void solve_lower(const Matrix& l, const Vector& inverse_diagonal, double* v);

/// v <- L^-T v
void solve_upper(const Matrix& l, const Vector& inverse_diagonal, double* v);

}  // namespace gpfin::small
