#include "gpfin/numerics/small_triangular.hpp"

#include <cmath>

#include "gpfin/numerics/simd.hpp"

namespace gpfin::small {
namespace {

using simd::kWidth;
using simd::Pack;

/// Some rows of a matrix, from a multiple of `kStep` on, whichever way it is stored.
template <class Number>
struct Rows {
  Number* data;
  Index panel_stride, column_stride;

  EIGEN_ALWAYS_INLINE Number* at(int row, Index column) const {
    return data + row / kStep * panel_stride + column * column_stride + row % kStep;
  }
};

template <class Dense>
EIGEN_ALWAYS_INLINE Rows<double> dense_rows(Dense& matrix, Index first) {
  return {matrix.data() + first, kStep, matrix.outerStride()};
}

EIGEN_ALWAYS_INLINE Rows<double> panel_rows(Panels& panels, Index first) {
  return {&panels(0, first / kStep), panels.rows(), kStep};
}

EIGEN_ALWAYS_INLINE const double* panel_at(const Panels& panels, Index row) {
  return &panels(0, row / kStep);
}

/// `Height` x 4 entries, held in registers.
template <int Height>
struct Block {
  static constexpr int kRows = Height;
  static constexpr int kPacks = Height / kWidth;
  Pack entry[kStep][kPacks];

  /// Sets the block to a[:, from:to] b[:, from:to]', for one panel b.
  EIGEN_ALWAYS_INLINE void set_product(Rows<double> a, const double* b, Index from, Index to) {
    for (auto& column : entry)
      for (auto& pack : column) pack = simd::broadcast(0.0);
    for (Index k = from; k < to; ++k) {
      Pack left[kPacks];
      for (int p = 0; p < kPacks; ++p) left[p] = simd::load(a.at(p * kWidth, k));
      for (int c = 0; c < kStep; ++c) {
        const Pack right = simd::broadcast(b[k * kStep + c]);
        for (int p = 0; p < kPacks; ++p) entry[c][p] = simd::fma(left[p], right, entry[c][p]);
      }
    }
  }

  /// Sets the block to (columns j on of `source`, less itself) D^-T, where D is the lower
  /// triangular 4 x 4 matrix at those columns of the panel l.
  EIGEN_ALWAYS_INLINE void solve(Rows<double> source, Index j, const double* l,
                                 const Vector& inverse_diagonal) {
    for (int c = 0; c < kStep; ++c) {
      for (int p = 0; p < kPacks; ++p) {
        entry[c][p] = simd::mul(simd::sub(simd::load(source.at(p * kWidth, j + c)), entry[c][p]),
                                simd::broadcast(inverse_diagonal[j + c]));
        for (int later = c + 1; later < kStep; ++later)
          entry[later][p] =
              simd::fma(entry[c][p], simd::broadcast(l[(j + c) * kStep + later]), entry[later][p]);
      }
    }
  }

  EIGEN_ALWAYS_INLINE void store(Rows<double> target, Index j) const {
    for (int c = 0; c < kStep; ++c)
      for (int p = 0; p < kPacks; ++p) simd::store(target.at(p * kWidth, j + c), entry[c][p]);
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

/// The factor's block at (i, j), below the diagonal, given all to its left and above it.
template <class RowBlock>
EIGEN_ALWAYS_INLINE void factor_block(RowBlock block, Matrix& a, Panels& l,
                                      const Vector& inverse_diagonal, Index i, Index j) {
  block.set_product(panel_rows(l, i), panel_at(l, j), 0, j);
  block.solve(dense_rows(a, i), j, panel_at(l, j), inverse_diagonal);
  block.store(panel_rows(l, i), j);
  block.store(dense_rows(a, i), j);
}

/// The same for the block at (j, j). Returns the failing pivot, or -1.
Index factor_corner(Matrix& a, Panels& l, Vector& inverse_diagonal, Index j) {
  Block<kStep> corner;
  double done[kStep][kStep];
  const Rows<double> panel = panel_rows(l, j);
  corner.set_product(panel, panel.data, 0, j);
  corner.store({done[0], 0, kStep}, 0);
  for (int c = 0; c < kStep; ++c) {
    const double pivot = a(j + c, j + c) - done[c][c];
    if (!(pivot > 0.0)) return j + c;
    const double root = std::sqrt(pivot), inverse = 1.0 / root;
    a(j + c, j + c) = root;
    inverse_diagonal[j + c] = inverse;
    for (int r = c + 1; r < kStep; ++r) {
      const double value = (a(j + r, j + c) - done[c][r]) * inverse;
      *panel.at(r, j + c) = a(j + r, j + c) = value;
      for (int later = c + 1; later <= r; ++later) done[later][r] += value * a(j + later, j + c);
    }
  }
  return -1;
}

/// One block of rows <- itself times L^-T, given that its columns before `first` are zero.
template <class RowBlock>
EIGEN_ALWAYS_INLINE void whiten_block(RowBlock block, const Panels& l,
                                      const Vector& inverse_diagonal, Rows<double> rows,
                                      Index first) {
  for (Index j = first; j < inverse_diagonal.size(); j += kStep) {
    block.set_product(rows, panel_at(l, j), first, j);
    block.solve(rows, j, panel_at(l, j), inverse_diagonal);
    block.store(rows, j);
  }
}

}  // namespace

Index factor(Matrix& a, Panels& panels, Vector& inverse_diagonal) {
  // A band of rows at a time: it stays in cache while the panels above it stream past.
  constexpr Index kBand = 24;
  const Index n = a.rows();
  panels.resize(kStep * n, n / kStep);
  for (Index top = 0; top < n; top += kBand) {
    const Index bottom = std::min(top + kBand, n);
    for (Index j = 0; j < bottom; j += kStep) {
      if (j >= top)
        if (const Index failed = factor_corner(a, panels, inverse_diagonal, j); failed >= 0)
          return failed;
      for_each_block(std::max(top, j + kStep), bottom, [&](auto block, Index i) {
        factor_block(block, a, panels, inverse_diagonal, i, j);
      });
    }
  }
  return -1;
}

void copy_to_panels(const Matrix& l, Index first, Panels& panels) {
  const Index n = l.rows();
  if (panels.cols() != n / kStep) {
    panels.resize(kStep * n, n / kStep);
    first = 0;
  }
  for (Index i = first; i < n; ++i)
    for (Index k = 0; k < i; ++k) panels(kStep * k + i % kStep, i / kStep) = l(i, k);
}

void whiten_rows(const Panels& l, const Vector& inverse_diagonal, MatrixSpan rows) {
  for_each_block(0, rows.rows(), [&](auto block, Index i) {
    whiten_block(block, l, inverse_diagonal, dense_rows(rows, i), 0);
  });
}

void invert(Panels& l, const Vector& inverse_diagonal, Matrix& out) {
  // With U = L^-T, which is upper triangular, the inverse is U U'. A block of U's rows needs only
  // the rows of L from its own on, so it then takes their place.
  const Index n = out.rows();
  Panels& u = l;
  for_each_block(0, n, [&](auto block, Index i) {
    const Rows<double> rows{out.data(), kStep * n, kStep};  // Room that is not yet needed.
    for (int r = 0; r < block.kRows; r += kStep) std::fill(rows.at(r, i), rows.at(r, n), 0.0);
    for (int r = 0; r < block.kRows; ++r) *rows.at(r, i + r) = 1.0;
    whiten_block(block, l, inverse_diagonal, rows, i);
    for (int r = 0; r < block.kRows; r += kStep)
      std::copy(rows.at(r, i), rows.at(r, n), panel_rows(u, i).at(r, i));
  });
  for_each_block(0, n, [&](auto block, Index i) {
    for (Index j = 0; j < i + block.kRows; j += kStep) {
      block.set_product(panel_rows(u, i), panel_at(u, j), std::max(i, j), n);
      block.store(dense_rows(out, i), j);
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
