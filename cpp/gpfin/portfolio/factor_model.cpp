#include "gpfin/portfolio/factor_model.hpp"

#include <cmath>

#include "gpfin/numerics/cholesky.hpp"
#include "gpfin/numerics/lanczos.hpp"
#include "gpfin/numerics/pivoted_root.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {
namespace {

// The share of an asset's variance that is always its own, so that no hedge looks free of risk.
constexpr double kLeastSpecific = 0.01;

/// For each row, the sum of squares about the mean of its last `counts` entries. The rest are zero.
Vector centred_squares(MatrixView table, const Vector& counts) {
  Vector sums = Vector::Zero(table.rows()), squares = sums;
  double *sum = sums.data(), *square = squares.data();
  for (Index t = 0; t < table.cols(); ++t) {
    const double* column = table.col(t).data();
    for (Index i = 0; i < table.rows(); ++i) {
      sum[i] += column[i];
      square[i] += column[i] * column[i];
    }
  }
  return (squares - sums.cwiseAbs2().cwiseQuotient(counts.cwiseMax(1.0))).cwiseMax(0.0);
}

Vector yearly_variances(MatrixView table, const IndexVector& counts, double periods_per_year) {
  const Vector rows = counts.cast<double>();
  Vector variances =
      periods_per_year * centred_squares(table, rows).array() / (rows.array() - 1.0).max(1.0);
  require_finite_variances(variances);
  guess_unknown_variances(counts, table.cols(), variances);
  return variances;
}

}  // namespace

LowRankCovariance statistical_factors(const ReturnWindow& window, Index count,
                                      double periods_per_year) {
  const Index n = window.assets(), length = window.length();
  const Vector variances = yearly_variances(window.returns(), window.counts(), periods_per_year);
  Vector centred;
  const Matrix series = leading_eigenvectors(length, std::min({count, n - 1, (length - 1) / 2}),
                                             [&](VectorView v, Vector& out) {
                                               centred = v.array() - v.mean();
                                               window.multiply_by_products(centred, out);
                                               out.array() -= out.mean();
                                             });
  LowRankCovariance out{matmul(window.standardised(), series), Vector(n)};
  const auto rows = static_cast<double>(length), factors = static_cast<double>(series.cols());
  const Vector sizes = centred_squares(window.standardised(), Vector::Constant(n, rows));
  Vector scales = squared_rows(out.factor);
  for (Index i = 0; i < n; ++i) {
    // A shorter history meets only its own share of each factor's series. Making up for that
    // magnifies its noise too, so a history of few rows is not made up in full.
    const double share = (static_cast<double>(window.counts()[i]) + factors) / (rows + factors);
    const bool known = scales[i] > 0.0 && sizes[i] > 0.0;
    const double common =
        known ? std::min(scales[i] / (sizes[i] * share), 1.0 - kLeastSpecific) : 0;
    out.specific[i] = (1.0 - common) * variances[i];
    scales[i] = known ? std::sqrt(common * variances[i] / scales[i]) : 0.0;
  }
  for (Index j = 0; j < out.factor.cols(); ++j) out.factor.col(j).array() *= scales.array();
  return out;
}

LowRankCovariance fundamental_factors(const ReturnWindow& window, const Matrix& loadings,
                                      double periods_per_year) {
  const Index n = window.assets(), length = window.length(), k = loadings.cols() + 1;
  const IndexVector& counts = window.counts();
  const Vector variances = yearly_variances(window.returns(), counts, periods_per_year);
  // Weighted least squares, in which no asset with a still price outweighs the others.
  const Vector roots = variances.cwiseMax(0.05 * variances.mean() + 1e-300).cwiseSqrt();
  Matrix design(n, k), weighted(n, k);
  design.col(0).setOnes();
  design.rightCols(k - 1) = loadings;
  for (Index j = 0; j < k; ++j) {
    design.col(j) /= std::max(design.col(j).cwiseQuotient(roots).norm(), 1e-300);
    weighted.col(j) = design.col(j).cwiseQuotient(roots.cwiseAbs2());
  }
  Matrix series = matmul(weighted.transpose(), window.returns()), normal = Matrix::Zero(k, k);
  Cholesky cholesky;
  Vector solution;
  for (Index t = 0; t < length; ++t) {
    bool joined = t == 0;
    for (Index i = 0; i < n; ++i) {
      if (counts[i] != length - t) continue;
      for (Index j = 0; j < k; ++j) normal.col(j) += design(i, j) * weighted.row(i).transpose();
      joined = true;
    }
    // Sectors add up to the constant. The ridge shares a return out among such factors.
    if (joined)
      cholesky.factor_with_jitter(k, [&](MatrixSpan matrix) {
        matrix = normal;
        matrix.diagonal().array() += 1e-9;
      });
    solution.setZero(cholesky.padded_size());
    solution.head(k) = series.col(t);
    cholesky.solve(solution);
    series.col(t) = solution.head(k);
  }
  Matrix residuals = window.returns();
  add_matmul(residuals, design, series, -1.0);
  for (Index i = 0; i < n; ++i) residuals.row(i).head(length - counts[i]).setZero();
  for (Index j = 0; j < k; ++j) series.row(j).array() -= series.row(j).mean();
  Matrix covariance = periods_per_year / static_cast<double>(length - 1) * lower_products(series);
  mirror_lower_triangle(covariance);
  return {
      matmul(design, PivotedRoot(covariance, covariance.diagonal()).factor),
      yearly_variances(residuals, counts, periods_per_year).cwiseMax(kLeastSpecific * variances)};
}

}  // namespace gpfin
