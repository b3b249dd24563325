#pragma once

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// A = Q T Q' for a symmetric A, with T tridiagonal and Q a product of Householder reflections.
/// Each reflection takes one pass over the matrix, where Eigen's routine takes two.
class Tridiagonal {
 public:
  explicit Tridiagonal(const Matrix& a);

  const Vector& diagonal() const { return diagonal_; }
  /// The entries below the diagonal, then a zero.
  const Vector& below() const { return below_; }

  /// The length of the vectors that are rotated. Entries past the size of A must be zero.
  Index padded_size() const { return padded_size_; }

  void rotate_in(Vector& v) const;   ///< v <- Q' v
  void rotate_out(Vector& v) const;  ///< v <- Q v

  std::size_t bytes() const { return bytes_of(reflectors_, overlaps_, diagonal_, below_); }

 private:
  /// Keeps the u of each reflection I - u u', which are the columns of `all`.
  void keep(const Matrix& all);
  template <bool In>
  void rotate(double* x) const;

  Index padded_size_;
  /// In groups of four, each from the row of its first on, in the order in which they are read.
  Vector reflectors_;
  Matrix overlaps_;  ///< For each group, a column with the 4 x 4 products of its reflectors.
  Vector diagonal_, below_;
};

}  // namespace gpfin
