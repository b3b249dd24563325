#include "gpfin/portfolio/rank_basis.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {
namespace {

/// What is left of a constant after its mean is taken off is rounding, and becomes exactly zero.
void remove_mean(VectorSpan column, VectorView shares) {
  column.array() -= column.dot(shares);
  if (column.cwiseAbs().dot(shares) < 1e-12) column.setZero();
}

}  // namespace

RankBasis::RankBasis(Index features, std::vector<Term> terms)
    : features_(features), terms_(std::move(terms)) {
  for (const auto& [feature, degree, other, other_degree] : terms_) {
    require(std::min(feature, other) >= 0 && std::max(feature, other) < features_ && degree > 0 &&
                other_degree >= 0,
            "a term needs features of the panel, and a degree above 0");
    degrees_ = std::max({degrees_, degree, other_degree});
  }
}

Matrix RankBasis::evaluate(MatrixView ranks, VectorView shares) const {
  poll_interrupt();
  const Index rows = ranks.rows();
  const Vector evenly = Vector::Constant(rows, 1.0 / static_cast<double>(rows));
  Matrix polynomials(rows, features_ * degrees_);
  Vector before(rows), current(rows);
  for (Index feature = 0; feature < features_; ++feature) {
    before.setOnes();
    current = ranks.col(feature);
    for (Index degree = 1; degree <= degrees_; ++degree) {
      const auto n = static_cast<double>(degree);
      auto column = polynomials.col(feature * degrees_ + degree - 1);
      column = std::sqrt(2 * n + 1) * current;
      remove_mean(column, evenly);
      // (n + 1) P[n + 1] = (2 n + 1) x P[n] - n P[n - 1]
      before = ((2 * n + 1) * ranks.col(feature).cwiseProduct(current) - n * before) / (n + 1);
      before.swap(current);
    }
  }
  Matrix values(rows, size());
  Index at = 0;
  for (const auto& [feature, degree, other, other_degree] : terms_) {
    auto column = values.col(at++);
    column = polynomials.col(feature * degrees_ + degree - 1);
    if (other_degree > 0)
      column.array() *= polynomials.col(other * degrees_ + other_degree - 1).array();
    remove_mean(column, shares);
  }
  return values;
}

RankBasis::Moments RankBasis::moments(MatrixView ranks, VectorView returns, VectorView weights,
                                      const DateStarts& starts) const {
  require(
      ranks.cols() == features_ && returns.size() == ranks.rows() && weights.size() == ranks.rows(),
      "each row needs its features, a return and a weight");
  const Index dates = count_dates(starts, ranks.rows());
  Moments sums{Matrix::Zero(size(), size()), Matrix::Zero(size(), dates),
               Matrix::Zero(size(), dates)};
  for (Index date = 0; date < dates; ++date) {
    const auto at = static_cast<std::size_t>(date);
    const Index first = starts[at], rows = starts[at + 1] - first;
    const auto weight = weights.segment(first, rows);
    if (!(weight.sum() > 0.0)) continue;
    const Vector shares = weight / weight.sum(), roots = weight.cwiseSqrt();
    Matrix values = evaluate(ranks.middleRows(first, rows), shares);
    values.array().colwise() *= roots.array();
    Vector centred = returns.segment(first, rows);
    centred = (centred.array() - centred.dot(shares)) * roots.array();
    add_lower_products(sums.gram, values.transpose());
    sums.products.col(date) = matvec(values.transpose(), centred);
    sums.squares.col(date) = values.colwise().squaredNorm();
  }
  mirror_lower_triangle(sums.gram);
  return sums;
}

std::pair<Vector, Vector> RankBasis::forecast(MatrixView ranks, const DateStarts& starts,
                                              VectorView mean, MatrixView covariance) const {
  require(ranks.cols() == features_ && mean.size() == size() && covariance.rows() == size() &&
              covariance.cols() == size(),
          "each row needs its features, and each term a coefficient");
  const Index dates = count_dates(starts, ranks.rows());
  Vector means = Vector::Zero(ranks.rows()), variances = means;
  for (std::size_t date = 0; date < static_cast<std::size_t>(dates); ++date) {
    const Index first = starts[date], rows = starts[date + 1] - first;
    if (rows == 0) continue;
    const Vector evenly = Vector::Constant(rows, 1.0 / static_cast<double>(rows));
    const Matrix values = evaluate(ranks.middleRows(first, rows), evenly);
    const Matrix spread = matmul(values, covariance);
    for (Index term = 0; term < size(); ++term) {
      // One order of summing for every row, so that equal features give tied forecasts.
      for (Index row = 0; row < rows; ++row) means[first + row] += mean[term] * values(row, term);
      variances.segment(first, rows) += spread.col(term).cwiseProduct(values.col(term));
    }
  }
  return {means, variances.cwiseMax(0.0).cwiseSqrt()};
}

}  // namespace gpfin
