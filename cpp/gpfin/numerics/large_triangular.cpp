#include "gpfin/numerics/large_triangular.hpp"

#include "gpfin/numerics/interrupt.hpp"

namespace gpfin::large {
namespace {

constexpr int kLeaf = 64;

/// Part of a matrix, as Fortran takes it.
struct Part {
  double* data;
  int rows, cols, stride;

  template <class Dense>
  static Part of(const Dense& a) {
    return {const_cast<double*>(a.data()), static_cast<int>(a.rows()), static_cast<int>(a.cols()),
            static_cast<int>(a.outerStride())};
  }
  Part block(int i, int j, int height, int width) const {
    return {data + i + Index{j} * stride, height, width, stride};
  }
};

/// A lower triangle as [top 0; below bottom].
struct Halves {
  explicit Halves(Part l)
      : cut(l.rows / 32 * 16),
        top(l.block(0, 0, cut, cut)),
        below(l.block(cut, 0, l.rows - cut, cut)),
        bottom(l.block(cut, cut, l.rows - cut, l.rows - cut)) {}
  int cut;
  Part top, below, bottom;
};

/// Fortran takes even constants by address.
struct Constants {
  char lower = 'L', left = 'L', right = 'R', no = 'N';
  double one = 1.0, minus_one = -1.0;
};

/// b <- b L^-T if `transposed` is 'T', or b L^-1 if it is 'N'.
void solve_right(const Lapack& blas, Part l, char transposed, Part b) {
  Constants k;
  if (l.rows <= kLeaf) {
    blas.trsm(&k.right, &k.lower, &transposed, &k.no, &b.rows, &b.cols, &k.one, l.data, &l.stride,
              b.data, &b.stride);
    return;
  }
  Halves half(l);
  Part known = b.block(0, 0, b.rows, half.cut),
       rest = b.block(0, half.cut, b.rows, half.below.rows);
  if (transposed == 'N') {
    std::swap(known, rest);
    std::swap(half.top, half.bottom);
  }
  solve_right(blas, half.top, transposed, known);
  blas.gemm(&k.no, &transposed, &b.rows, &rest.cols, &known.cols, &k.minus_one, known.data,
            &b.stride, half.below.data, &l.stride, &k.one, rest.data, &b.stride);
  solve_right(blas, half.bottom, transposed, rest);
}

int factor_part(const Lapack& lapack, Part a) {
  Constants k;
  if (a.rows <= kLeaf) {
    int info = 0;
    lapack.potrf(&k.lower, &a.rows, a.data, &a.stride, &info);
    return info - 1;
  }
  poll_interrupt();
  Halves half(a);
  if (const int failed = factor_part(lapack, half.top); failed >= 0) return failed;
  solve_right(lapack, half.top, 'T', half.below);
  lapack.syrk(&k.lower, &k.no, &half.below.rows, &half.cut, &k.minus_one, half.below.data,
              &a.stride, &k.one, half.bottom.data, &a.stride);
  const int failed = factor_part(lapack, half.bottom);
  return failed < 0 ? failed : half.cut + failed;
}

/// L <- L^-1. One side is a solve, as in LAPACK: products with both inverses would be less stable.
void invert_part(const Lapack& lapack, Part l) {
  Constants k;
  if (l.rows <= kLeaf) {
    int info = 0;  // It stays so, as a factor's diagonal is positive.
    lapack.trtri(&k.lower, &k.no, &l.rows, l.data, &l.stride, &info);
    return;
  }
  poll_interrupt();
  Halves half(l);
  invert_part(lapack, half.bottom);
  lapack.trmm(&k.left, &k.lower, &k.no, &k.no, &half.below.rows, &half.cut, &k.minus_one,
              half.bottom.data, &l.stride, half.below.data, &l.stride);
  solve_right(lapack, half.top, 'N', half.below);
  invert_part(lapack, half.top);
}

}  // namespace

Index factor(const Lapack& lapack, MatrixSpan a) { return factor_part(lapack, Part::of(a)); }

void whiten_rows(const Lapack& lapack, MatrixView l, MatrixSpan rows) {
  solve_right(lapack, Part::of(l), 'T', Part::of(rows));
}

void invert(const Lapack& lapack, MatrixSpan l) {
  Constants k;
  Part whole = Part::of(l);
  int info = 0;
  invert_part(lapack, whole);
  lapack.lauum(&k.lower, &whole.rows, whole.data, &whole.stride, &info);
}

}  // namespace gpfin::large
