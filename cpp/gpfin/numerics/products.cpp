#include "gpfin/numerics/products.hpp"

#include "gpfin/numerics/simd.hpp"

namespace gpfin {
namespace {

using ByColumns = Eigen::Map<const Matrix, 0, Eigen::OuterStride<>>;

/// `a` with its columns contiguous. If they are not, it is copied into `room`.
ByColumns by_columns(const Operand& a, Matrix& room) {
  if (a.row_step == 1) return {a.data, a.rows, a.cols, Eigen::OuterStride<>(a.col_step)};
  constexpr Index kRowsAtOnce = 8;  // So that reads and writes both fill cache lines.
  room.resize(a.rows, a.cols);
  for (Index top = 0; top < a.rows; top += kRowsAtOnce)
    for (Index j = 0; j < a.cols; ++j)
      for (Index i = top; i < std::min(top + kRowsAtOnce, a.rows); ++i)
        room(i, j) = a.data[i * a.row_step + j * a.col_step];
  return {room.data(), a.rows, a.cols, Eigen::OuterStride<>(a.rows)};
}

auto span_of(const Destination& out) {
  return Eigen::Map<Matrix, 0, Eigen::OuterStride<>>(out.data, out.rows, out.cols,
                                                     Eigen::OuterStride<>(out.stride));
}

/// Named one by one, since compilers keep an array of packs in memory.
struct FourSums {
  simd::Pack a = simd::broadcast(0.0), b = a, c = a, d = a;

  EIGEN_ALWAYS_INLINE void write(double* out) const {
    const simd::Pack packs[] = {a, b, c, d};
    for (int i = 0; i < 4; i += simd::kWidth) simd::store(out + i, simd::sums_of(packs + i));
  }
};

}  // namespace

void add_matmul(const Destination& out, const Operand& a, const Operand& b, double weight) {
  eigen_assert(out.rows == a.rows && a.cols == b.rows && b.cols == out.cols);
  if (a.rows == 0 || a.cols == 0 || b.cols == 0) return;
  Matrix a_room, b_room;
  const ByColumns right = by_columns(b, b_room);
  if (b.cols > 1) {
    span_of(out).noalias() += weight * by_columns(a, a_room) * right;
    return;
  }
  Eigen::Map<Vector> sums(out.data, out.rows);
  const Eigen::Map<const Vector> column(right.data(), b.rows);
  if (a.row_step != 1 && a.col_step == 1) {
    const ByColumns transposed(a.data, a.cols, a.rows, Eigen::OuterStride<>(a.row_step));
    sums.noalias() += weight * transposed.transpose() * column;
  } else {
    sums.noalias() += weight * by_columns(a, a_room) * column;
  }
}

void set_matmul(const Destination& out, const Operand& a, const Operand& b) {
  for (Index j = 0; j < out.cols; ++j) std::fill_n(out.data + j * out.stride, out.rows, 0.0);
  add_matmul(out, a, b);
}

Matrix matmul(const Operand& a, const Operand& b) {
  Matrix out(a.rows, b.cols);
  set_matmul(out, a, b);
  return out;
}

Vector matvec(const Operand& a, const Operand& column) {
  Vector out(a.rows);
  set_matmul(out, a, column);
  return out;
}

void add_lower_products(const Destination& out, const Operand& a, double weight) {
  if (a.rows == 0 || a.cols == 0) return;
  Matrix room;
  span_of(out).selfadjointView<Eigen::Lower>().rankUpdate(by_columns(a, room), weight);
}

Matrix lower_products(const Operand& a) {
  Matrix lower = Matrix::Zero(a.rows, a.rows);
  add_lower_products(lower, a);
  return lower;
}

void set_symmetric_product(VectorSpan out, MatrixView lower, VectorView v) {
  using namespace simd;
  const Index n = v.size();
  double* sums = out.data();
  out.setZero();
  // Four columns at a time, each read once for both of the products that it is in.
  Index j = 0;
  for (; j + 4 <= n; j += 4) {
    const double* columns[] = {lower.col(j).data(), lower.col(j + 1).data(),
                               lower.col(j + 2).data(), lower.col(j + 3).data()};
    const FourSums weights{broadcast(v[j]), broadcast(v[j + 1]), broadcast(v[j + 2]),
                           broadcast(v[j + 3])};
    FourSums dots;
    const Index packed = j + 4 + (n - j - 4) % kWidth;
    for (Index i = packed; i < n; i += kWidth) {
      const Pack entries = load(v.data() + i);
      Pack sum = load(sums + i);
      const auto add_column = [&](Pack FourSums::* part, const double* column) {
        const Pack values = load(column + i);
        dots.*part = fma(values, entries, dots.*part);
        sum = fma(values, weights.*part, sum);
      };
      add_column(&FourSums::a, columns[0]);
      add_column(&FourSums::b, columns[1]);
      add_column(&FourSums::c, columns[2]);
      add_column(&FourSums::d, columns[3]);
      store(sums + i, sum);
    }
    double totals[4];
    dots.write(totals);
    for (Index c = 0; c < 4; ++c) {
      for (Index i = j + c + 1; i < packed; ++i) {
        totals[c] += columns[c][i] * v[i];
        sums[i] += columns[c][i] * v[j + c];
      }
      sums[j + c] += totals[c] + columns[c][j + c] * v[j + c];
    }
  }
  for (const Index left = j; j < n; ++j)
    for (Index i = left; i < n; ++i) sums[j] += lower(std::max(i, j), std::min(i, j)) * v[i];
}

void add_column_products(MatrixSpan out, MatrixView a, Index first) {
  constexpr int kDown = 4, kAcross = 3;  // Their sums just fit in the registers.
  const Index count = a.cols(), length = a.rows();
  const auto column = [&](Index j) { return a.data() + std::min(j, count - 1) * a.outerStride(); };
  for (Index top = first; top < count; top += kDown) {
    const double* rows[kDown] = {column(top), column(top + 1), column(top + 2), column(top + 3)};
    for (Index left = 0; left < std::min(top + kDown, count); left += kAcross) {
      const double* columns[kAcross] = {column(left), column(left + 1), column(left + 2)};
      FourSums first_sums, second_sums, third_sums;
      for (Index at = 0; at < length; at += simd::kWidth) {
        const simd::Pack one = simd::load(columns[0] + at), two = simd::load(columns[1] + at),
                         three = simd::load(columns[2] + at);
        const auto add = [&](simd::Pack FourSums::* sum, const double* row) {
          const simd::Pack entry = simd::load(row + at);
          first_sums.*sum = simd::fma(entry, one, first_sums.*sum);
          second_sums.*sum = simd::fma(entry, two, second_sums.*sum);
          third_sums.*sum = simd::fma(entry, three, third_sums.*sum);
        };
        add(&FourSums::a, rows[0]);
        add(&FourSums::b, rows[1]);
        add(&FourSums::c, rows[2]);
        add(&FourSums::d, rows[3]);
      }
      double totals[kAcross][kDown];
      first_sums.write(totals[0]);
      second_sums.write(totals[1]);
      third_sums.write(totals[2]);
      for (Index j = left; j < left + kAcross; ++j)
        for (Index i = std::max(top, j); i < std::min(top + kDown, count); ++i)
          out(i, j) += totals[j - left][i - top];
    }
  }
}

void mirror_lower_triangle(MatrixSpan matrix) {
  constexpr Index kColumnsAtOnce = 32;  // So that the strided writes stay in cache.
  const Index n = matrix.rows();
  for (Index first = 0; first < n; first += kColumnsAtOnce)
    for (Index i = first + 1; i < n; ++i)
      for (Index j = first; j < std::min(first + kColumnsAtOnce, i); ++j)
        matrix(j, i) = matrix(i, j);
}

}  // namespace gpfin
