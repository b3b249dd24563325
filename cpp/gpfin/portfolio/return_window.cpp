#include "gpfin/portfolio/return_window.hpp"

#include <cmath>
#include <utility>

#include "gpfin/numerics/products.hpp"

namespace gpfin {

Matrix standardised_returns(const Market& market) {
  constexpr double kKept = 0.97;  // Of a variance, from row to row: a half-life of 23 rows.
  Matrix out = Matrix::Zero(market.assets(), market.rows());
  Vector squares = Vector::Zero(market.assets()), weights = squares;
  Eigen::Array<bool, Eigen::Dynamic, 1> begun = market.quoted.col(0);
  for (Index row = 1; row < market.rows(); ++row)
    for (Index asset = 0; asset < market.assets(); ++asset) {
      if (!market.quoted(asset, row) || !std::exchange(begun[asset], true)) continue;
      const double gain = market.prices(asset, row) / market.prices(asset, row - 1) - 1.0;
      squares[asset] = kKept * squares[asset] + gain * gain;
      weights[asset] = kKept * weights[asset] + 1.0;
      if (gain != 0.0) out(asset, row) = gain * std::sqrt(weights[asset] / squares[asset]);
    }
  return out;
}

/// Keeps the `kept` columns from `offset_` on, in a place from which `length` fit.
void ReturnWindow::make_room(Index kept, Index length, bool with_standardised) {
  if (kept > 0 && offset_ + length <= returns_.cols()) return;
  const Index rows = (assets() + 3) / 4 * 4;
  const Index columns = returns_.cols() >= length ? returns_.cols() : length + length / 4 + 4;
  const auto slide = [&](Matrix& table, Index top, Index height, Index new_rows) {
    if (table.rows() != new_rows || table.cols() != columns) {
      Matrix larger(new_rows, columns);
      if (kept > 0) larger.topLeftCorner(height, kept) = table.block(top, offset_, height, kept);
      return table.swap(larger);
    }
    for (Index j = 0; j < kept; ++j) std::copy_n(&table(top, offset_ + j), height, &table(0, j));
  };
  slide(returns_, 0, rows, rows);
  if (with_standardised) slide(standardised_, 0, rows, rows);
  if (with_standardised && 2 * assets() >= length) slide(products_, offset_, kept, columns);
  offset_ = 0;
}

void ReturnWindow::move_to(const Market& market, const Matrix& standardised,
                           const RiskWindow& window) {
  const Index first = window.first_row(market), last = market.row_of(window.decision);
  const Index n = static_cast<Index>(window.assets.size()), length = last - first;
  IndexVector starts(n);
  const Index* asset = window.assets.data();
  for (Index i = 0; i < n; ++i) starts[i] = market.history_starts(asset[i], window.decision);
  const bool with_standardised = standardised.size() > 0;
  const bool with_products = with_standardised && 2 * n >= length;
  const bool goes_on = window.assets == assets_ && starts == history_starts_ && first >= first_ &&
                       last >= first_ + length_ && with_products == (products_.size() > 0);
  const Index kept = goes_on ? std::max(first_ + length_ - first, Index{0}) : 0;
  if (!with_products) products_.resize(0, 0);
  offset_ += length_ - kept;
  assets_ = window.assets;
  history_starts_ = std::move(starts);
  counts_ = (last - history_starts_.array()).min(length).max(Index{0});
  make_room(kept, length, with_standardised);
  first_ = first;
  length_ = length;

  for (Index t = kept; t < length; ++t) {
    const Index row = first + t + 1, column = offset_ + t;
    returns_.col(column).setZero();
    if (with_standardised) standardised_.col(column).setZero();
    for (Index i = 0; i < n; ++i) {
      if (row <= history_starts_[i]) continue;
      returns_(i, column) = market.prices(asset[i], row) / market.prices(asset[i], row - 1) - 1.0;
      if (with_standardised) standardised_(i, column) = standardised(asset[i], row);
    }
  }
  if (!with_products) return;
  auto products = products_.block(offset_, offset_, length, length);
  products.bottomRows(length - kept).setZero();
  add_column_products(products, standardised_.middleCols(offset_, length), kept);
}

void ReturnWindow::multiply_by_products(VectorView v, Vector& out) const {
  if (products_.size() > 0)
    set_symmetric_product(out, products_.block(offset_, offset_, length_, length_), v);
  else
    set_matmul(out, standardised().transpose(), matvec(standardised(), v));
}

}  // namespace gpfin
