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
  Index padded_size() const { return reflectors_.rows(); }

  void rotate_in(Vector& v) const;   ///< v <- Q' v
  void rotate_out(Vector& v) const;  ///< v <- Q v

 private:
  void reflect(Index k, Vector& v) const;

  Matrix reflectors_;  ///< Column k is the u of I - u u'. Its entries up to k are zero.
  Vector diagonal_, below_;
};

}  // namespace gpfin
