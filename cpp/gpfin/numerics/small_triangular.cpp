#include "gpfin/numerics/small_triangular.hpp"

#include <cmath>

#include "gpfin/numerics/simd.hpp"

namespace gpfin::small {
namespace {

using simd::kWidth;
using simd::Pack;

/// `Rows` x 4 entries of a column-major matrix, held in registers.
template <int Rows>
struct Block {
  static constexpr int kRows = Rows;
  static constexpr int kPacks = Rows / kWidth;
  Pack entry[kStep][kPacks];

  /// Sets the block to a[:, from:to] b[:, from:to]', with `Rows` rows of a and four of b.
  EIGEN_ALWAYS_INLINE void set_product(const double* a, Index a_stride, const double* b,
                                       Index b_stride, Index from, Index to) {
    for (auto& column : entry)
      for (auto& pack : column) pack = simd::broadcast(0.0);
    for (Index k = from; k < to; ++k) {
      Pack left[kPacks];
      for (int p = 0; p < kPacks; ++p) left[p] = simd::load(a + k * a_stride + p * kWidth);
      for (int c = 0; c < kStep; ++c) {
        const Pack right = simd::broadcast(b[k * b_stride + c]);
        for (int p = 0; p < kPacks; ++p) entry[c][p] = simd::fma(left[p], right, entry[c][p]);
      }
    }
  }

  /// target <- (target - block) D^-T, for the lower triangular 4 x 4 matrix D.
  EIGEN_ALWAYS_INLINE void solve_into(double* target, Index stride, const double* d, Index d_stride,
                                      const double* inverse_diagonal) {
    for (int c = 0; c < kStep; ++c) {
      for (int p = 0; p < kPacks; ++p) {
        double* place = target + c * stride + p * kWidth;
        const Pack solved = simd::mul(simd::sub(simd::load(place), entry[c][p]),
                                      simd::broadcast(inverse_diagonal[c]));
        simd::store(place, solved);
        for (int later = c + 1; later < kStep; ++later)
          entry[later][p] =
              simd::fma(solved, simd::broadcast(d[c * d_stride + later]), entry[later][p]);
      }
    }
  }

  EIGEN_ALWAYS_INLINE void store(double* target, Index stride) const {
    for (int c = 0; c < kStep; ++c)
      for (int p = 0; p < kPacks; ++p) simd::store(target + c * stride + p * kWidth, entry[c][p]);
  }
};

/// Covers rows [from, to) with the tallest blocks that sixteen vector registers can hold.
template <class Visit>
EIGEN_ALWAYS_INLINE void for_each_block(Index from, Index to, Visit visit) {
  if constexpr (kWidth == 4) {
    for (; from + 12 <= to; from += 12) visit(Block<12>{}, from);
    for (; from + 8 <= to; from += 8) visit(Block<8>{}, from);
  }
  for (; from < to; from += 4) visit(Block<4>{}, from);
}

/// One block of rows <- itself times L^-T, given that its columns before `first` are zero.
template <class RowBlock>
EIGEN_ALWAYS_INLINE void whiten_block(RowBlock block, const Matrix& l,
                                      const Vector& inverse_diagonal, double* rows, Index stride,
                                      Index first) {
  const Index n = l.rows();
  for (Index j = first; j < n; j += kStep) {
    block.set_product(rows, stride, &l(j, 0), n, first, j);
    block.solve_into(rows + j * stride, stride, &l(j, j), n, &inverse_diagonal[j]);
  }
}

}  // namespace

Index factor(Matrix& a, Vector& inverse_diagonal) {
  const Index n = a.rows();
  for (Index j = 0; j < n; j += kStep) {
    Block<kStep> corner;
    double done[kStep][kStep];
    corner.set_product(&a(j, 0), n, &a(j, 0), n, 0, j);
    corner.store(done[0], kStep);
    for (int c = 0; c < kStep; ++c) {
      const double pivot = a(j + c, j + c) - done[c][c];
      if (!(pivot > 0.0)) return j + c;
      const double root = std::sqrt(pivot), inverse = 1.0 / root;
      a(j + c, j + c) = root;
      inverse_diagonal[j + c] = inverse;
      for (int r = c + 1; r < kStep; ++r) {
        const double value = (a(j + r, j + c) - done[c][r]) * inverse;
        a(j + r, j + c) = value;
        for (int later = c + 1; later <= r; ++later) done[later][r] += value * a(j + later, j + c);
      }
    }
    for_each_block(j + kStep, n, [&](auto block, Index i) {
      block.set_product(&a(i, 0), n, &a(j, 0), n, 0, j);
      block.solve_into(&a(i, j), n, &a(j, j), n, &inverse_diagonal[j]);
    });
  }
  return -1;
}

void whiten_rows(const Matrix& l, const Vector& inverse_diagonal, MatrixSpan rows) {
  for_each_block(0, rows.rows(), [&](auto block, Index i) {
    whiten_block(block, l, inverse_diagonal, &rows(i, 0), rows.outerStride(), 0);
  });
}

void invert(Matrix& l, const Vector& inverse_diagonal, Matrix& scratch) {
  // With U = L^-T, which is upper triangular, the inverse is U U'.
  const Index n = l.rows();
  Matrix& u = scratch;
  u.setZero(n, n);
  u.diagonal().setOnes();
  for_each_block(
      0, n, [&](auto block, Index i) { whiten_block(block, l, inverse_diagonal, &u(i, 0), n, i); });
  for_each_block(0, n, [&](auto block, Index i) {
    for (Index j = 0; j < i + block.kRows; j += kStep) {
      block.set_product(&u(i, 0), n, &u(j, 0), n, std::max(i, j), n);
      block.store(&l(i, j), n);
    }
  });
}

void solve_lower(const Matrix& l, const Vector& inverse_diagonal, double* v) {
  const Index n = l.rows();
  for (Index j = 0; j < n; j += kStep) {
    double solved[kStep];
    for (int c = 0; c < kStep; ++c) {
      double rest = v[j + c];
      for (int k = 0; k < c; ++k) rest -= l(j + c, j + k) * solved[k];
      v[j + c] = solved[c] = rest * inverse_diagonal[j + c];
    }
    for (Index i = j + kStep; i < n; i += kWidth) {
      Pack rest = simd::load(v + i);
      for (int c = 0; c < kStep; ++c)
        rest = simd::fma(simd::load(&l(i, j + c)), simd::broadcast(-solved[c]), rest);
      simd::store(v + i, rest);
    }
  }
}

void solve_upper(const Matrix& l, const Vector& inverse_diagonal, double* v) {
  const Index n = l.rows();
  for (Index j = n - kStep; j >= 0; j -= kStep) {
    Pack known[kStep];
    for (auto& pack : known) pack = simd::broadcast(0.0);
    for (Index i = n - kWidth; i >= j + kStep; i -= kWidth)
      for (int c = 0; c < kStep; ++c)
        known[c] = simd::fma(simd::load(&l(i, j + c)), simd::load(v + i), known[c]);
    for (int c = kStep - 1; c >= 0; --c) {
      double rest = v[j + c] - simd::sum(known[c]);
      for (int k = kStep - 1; k > c; --k) rest -= l(j + k, j + c) * v[j + k];
      v[j + c] = rest * inverse_diagonal[j + c];
    }
  }
}

}  // namespace gpfin::small
