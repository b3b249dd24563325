#include "gpfin/numerics/eigenbasis.hpp"

#include <cmath>

#include "gpfin/numerics/simd.hpp"
#include "gpfin/numerics/small_triangular.hpp"
#include "gpfin/numerics/tridiagonal.hpp"

namespace gpfin {

Eigenbasis::Eigenbasis(const Matrix& a) {
  // At a size of 1, no square below can overflow, and none that matters can vanish.
  const double size = std::max(a.cwiseAbs().maxCoeff(), 1e-300);
  const Tridiagonal reduced(a / size);
  const Index n = a.rows(), padded = reduced.padded_size();
  vectors_.setZero(padded, padded);
  Vector column;
  for (Index j = 0; j < n; ++j) {
    reduced.rotate_out(column = Vector::Unit(padded, j));
    vectors_.col(j) = column;
  }
  values_.setZero(padded);
  values_.head(n) = reduced.diagonal();

  diagonalise(reduced.below(), n);
  values_ *= size;
}

Eigenbasis::Eigenbasis(VectorView diagonal, VectorView below) {
  const Index n = diagonal.size();
  const double size = std::max(diagonal.cwiseAbs().maxCoeff(), 1e-300);
  vectors_.setZero(small::padded(n), small::padded(n));
  vectors_.topLeftCorner(n, n).setIdentity();
  values_.setZero(vectors_.cols());
  values_.head(n) = diagonal / size;
  diagonalise(below / size, n);
  values_ *= size;
}

void Eigenbasis::diagonalise(Vector below, Index n) {
  const auto couples = [&](Index i) {
    return std::abs(below[i]) > 1e-16 * (std::abs(values_[i]) + std::abs(values_[i + 1])) + 1e-60;
  };
  for (Index last = n - 1, sweeps = 0; last > 0;) {
    Index first = last;
    while (first > 0 && couples(first - 1)) --first;
    if (first == last)
      --last;
    else if (++sweeps <= 60 * n)
      sweep(below, first, last);
    else
      throw NumericalError("the eigenvalues of a covariance did not converge");
  }
}

/// A QR step on one unbroken stretch of the tridiagonal matrix, with Wilkinson's shift. The first
/// rotation leaves a bulge outside the band, which the others push off its end.
void Eigenbasis::sweep(Vector& below, Index first, Index last) {
  using namespace simd;
  Vector& d = values_;
  const double half = 0.5 * (d[last - 1] - d[last]), square = below[last - 1] * below[last - 1];
  const double shift =
      d[last] - square / (half + std::copysign(std::sqrt(half * half + square), half));
  double kept = d[first] - shift, bulge = below[first];
  for (Index k = first; k < last; ++k) {
    const double length = std::sqrt(kept * kept + bulge * bulge);
    if (length < 1e-140) return;
    const double c = kept / length, s = bulge / length;
    if (k > first) below[k - 1] = length;
    const double mixed = s * (d[k + 1] - d[k]) + 2.0 * c * below[k];
    d[k] += s * mixed;
    d[k + 1] -= s * mixed;
    kept = below[k] = c * mixed - below[k];
    bulge = s * below[k + 1];
    if (k + 1 < last) below[k + 1] *= c;

    double *left = &vectors_(0, k), *right = &vectors_(0, k + 1);
    for (Index i = 0, rows = vectors_.rows(); i < rows; i += kWidth) {
      const Pack one = load(left + i), other = load(right + i);
      store(left + i, fma(broadcast(c), one, mul(broadcast(s), other)));
      store(right + i, fma(broadcast(c), other, mul(broadcast(-s), one)));
    }
  }
}

void Eigenbasis::rotate_in(const Vector& v, Vector& out) const {
  using namespace simd;
  const Index n = vectors_.rows();
  const double *from = v.data(), *columns = vectors_.data();
  for (Index j = 0; j < n; j += small::kStep, columns += small::kStep * n) {
    Pack sums[small::kStep];
    for (Pack& pack : sums) pack = broadcast(0.0);
    for (Index i = 0; i < n; i += kWidth)
      for (Index c = 0; c < small::kStep; ++c)
        sums[c] = fma(load(columns + c * n + i), load(from + i), sums[c]);
    for (Index c = 0; c < small::kStep; c += kWidth) store(&out[j + c], sums_of(sums + c));
  }
}

void Eigenbasis::rotate_out(const Vector& v, Vector& out) const {
  using namespace simd;
  const Index n = vectors_.rows();
  const double *from = v.data(), *entries = vectors_.data();
  for (Index i = 0; i < n; i += kWidth) {
    Pack sums[small::kStep];
    for (Pack& pack : sums) pack = broadcast(0.0);
    for (Index j = 0; j < n; j += small::kStep)
      for (Index c = 0; c < small::kStep; ++c)
        sums[c] = fma(load(entries + (j + c) * n + i), broadcast(from[j + c]), sums[c]);
    store(&out[i], add(add(sums[0], sums[1]), add(sums[2], sums[3])));
  }
}

}  // namespace gpfin
