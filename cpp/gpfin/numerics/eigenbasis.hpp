#pragma once

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// A = Q diag(values) Q' for a small symmetric A. All sizes are padded with zeros to a multiple of
/// `small::kStep`, and so must be the vectors that are rotated.
class Eigenbasis {
 public:
  explicit Eigenbasis(const Matrix& a);
  /// For a semidefinite tridiagonal A. `below` is as long as its diagonal.
  Eigenbasis(VectorView diagonal, VectorView below);

  /// In no order.
  const Vector& values() const { return values_; }
  const Matrix& vectors() const { return vectors_; }

  void rotate_in(const Vector& v, Vector& out) const;   ///< out <- Q' v
  void rotate_out(const Vector& v, Vector& out) const;  ///< out <- Q v

  std::size_t bytes() const { return bytes_of(values_, vectors_); }

 private:
  void diagonalise(Vector below, Index n);
  void sweep(Vector& below, Index first, Index last);

  Vector values_;
  Matrix vectors_;
};

}  // namespace gpfin
