#include "gpfin/numerics/selection.hpp"

#include <numeric>
#include <utility>

namespace gpfin {
namespace {

void copy_rows(const Operand& a, const Positions& rows, double* out) {
  for (Index j = 0; j < a.cols; ++j)
    for (const Index i : rows) {
      eigen_assert(i >= 0 && i < a.rows);
      *out++ = a.data[i * a.row_step + j * a.col_step];
    }
}

}  // namespace

Matrix rows_of(const Operand& a, const Positions& rows) {
  Matrix out(static_cast<Index>(rows.size()), a.cols);
  copy_rows(a, rows, out.data());
  return out;
}

Vector entries_of(const Operand& column, const Positions& rows) {
  eigen_assert(column.cols == 1);
  Vector out(static_cast<Index>(rows.size()));
  copy_rows(column, rows, out.data());
  return out;
}

Matrix columns_of(const Operand& a, const Positions& columns) {
  Matrix out(a.rows, static_cast<Index>(columns.size()));
  double* next = out.data();
  for (const Index j : columns) {
    eigen_assert(j >= 0 && j < a.cols);
    for (Index i = 0; i < a.rows; ++i) *next++ = a.data[i * a.row_step + j * a.col_step];
  }
  return out;
}

Positions rising_order(const Vector& values) {
  Positions order(static_cast<std::size_t>(values.size()));
  std::iota(order.begin(), order.end(), Index{0});
  std::sort(order.begin(), order.end(),
            [&](Index a, Index b) { return std::pair(values[a], a) < std::pair(values[b], b); });
  return order;
}

}  // namespace gpfin
