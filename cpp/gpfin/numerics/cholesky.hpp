#pragma once

#include <functional>

#include "gpfin/numerics/small_triangular.hpp"
#include "gpfin/numerics/types.hpp"

namespace gpfin {

enum class Backend {
  serial,   ///< One thread, and the same bits on every run.
  fastest,  ///< Threads, and LAPACK for large matrices, whose last bits vary with its threads.
};

/// Tries ever larger shares of a covariance's mean `diagonal` as an addition to it, and returns the
/// first with which `attempt` succeeds. Throws `NumericalError` if the largest is not enough.
double raise_jitter(double diagonal, const std::function<bool(double)>& attempt);

/// A = L L' for a symmetric positive definite matrix, in storage that is reused between factors.
///
/// The matrix is padded with the identity to `padded_size()`. Vectors and rows passed to the
/// solves have that length too, and their padding must be finite.
class Cholesky {
 public:
  explicit Cholesky(Backend backend = Backend::serial) : backend_(backend) {}

  /// Makes room for an n x n matrix and returns it. Fill its lower triangle, then call `factor`.
  MatrixSpan reset(Index n);

  /// Returns the first pivot that is not clear of rounding error, or -1 on success.
  Index factor();

  /// Factors the matrix that `fill` writes, adding to its diagonal in bounded steps when needed.
  /// Returns what was added. Throws `NumericalError` if the largest step is not enough.
  double factor_with_jitter(Index n, const std::function<void(MatrixSpan)>& fill);

  /// Grows A by a last row and column, in O(n^2). Returns false, with nothing changed, if the
  /// result is not positive definite.
  bool append(VectorView column, double diagonal);

  void solve_lower(VectorSpan v) const;  ///< v <- L^-1 v
  void solve_upper(VectorSpan v) const;  ///< v <- L^-T v
  void solve(VectorSpan v) const;        ///< v <- A^-1 v

  /// rows <- rows L^-T. The number of rows must be a multiple of `small::kStep`.
  void whiten_rows(MatrixSpan rows) const;

  /// L is its lower triangle.
  MatrixView lower() const { return storage_.topLeftCorner(size_, size_); }

  /// L^-T, in the padded size.
  Matrix inverse_root() const;

  /// Replaces the factor by A^-1, of which the lower triangle is returned.
  MatrixSpan invert();

  double log_determinant() const;
  /// Whether the routines of `small` serve, which never start a thread.
  bool is_small() const;
  Backend backend() const { return backend_; }
  Index size() const { return size_; }
  Index padded_size() const { return storage_.rows(); }

 private:
  Backend backend_;
  Index size_ = 0;
  Matrix storage_, scratch_;
  small::Panels panels_;  ///< A second copy of a small factor.
  Vector inverse_diagonal_, original_diagonal_;
};

/// R with R R' = A^-1, for the n x n matrix A whose lower triangle `fill` writes. A gets jitter if
/// it needs some.
Matrix inverse_root_of(Index n, const std::function<void(MatrixSpan)>& fill);

}  // namespace gpfin
