#include "gpfin/gp/low_rank.hpp"

#include <cmath>
#include <numeric>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/products.hpp"
#include "gpfin/numerics/threads.hpp"

namespace gpfin {
namespace {

constexpr Index kInducingCandidates = 3000, kLowRankBlock = 240, kLowRankTasks = 16;

void gather_range(const NeighborModel& model, Index from, Index to,
                  NeighborModel::ConditioningSet& rows) {
  rows.places.resize(static_cast<std::size_t>(to - from));
  std::iota(rows.places.begin(), rows.places.end(), from);
  model.gather(rows);
}

/// k(x, z) for two equal points. Unlike the kernel's diagonal, it leaves out white noise.
Vector shared_variances(const Covariance& covariance, const Matrix& points) {
  Vector out(points.rows());
  for (Index i = 0; i < points.rows(); ++i)
    covariance.cross(points.middleRows(i, 1), points.middleRows(i, 1), out.segment(i, 1));
  return out;
}

/// Each row's variance, less the sum of its squared features.
Vector unexplained_by(const Matrix& features, Vector variances) {
  for (Index k = 0; k < features.cols(); ++k)
    variances -= features.col(k).head(variances.size()).cwiseAbs2();
  return variances;
}

}  // namespace

InducingPoints choose_inducing(const NeighborModel& model, const Covariance& covariance, Index most,
                               double enough) {
  NeighborModel::ConditioningSet sample;
  gather_range(model, 0, std::min(model.size(), kInducingCandidates), sample);
  const Matrix& x = sample.points;
  Vector left = shared_variances(covariance, x);
  // Below this, a further point would add only rounding.
  const double least = 1e-10 * left.maxCoeff();
  Matrix features(x.rows(), std::min(most, x.rows())), chosen(features.cols(), x.cols());
  Index count = 0;
  for (; count < features.cols() && (count == 0 || left.mean() > enough); ++count) {
    poll_interrupt();
    const Index pivot = std::max_element(left.begin(), left.end()) - left.begin();
    if (!(left[pivot] > least)) break;
    chosen.row(count) = x.row(pivot);
    covariance.cross(x, x.middleRows(pivot, 1), features.col(count));
    const Vector known = features.row(pivot).head(count);
    if (count > 0) add_matmul(features.col(count), features.leftCols(count), known, -1.0);
    features.col(count) /= std::sqrt(left[pivot]);
    left = (left - features.col(count).cwiseAbs2()).cwiseMax(0.0);
  }
  return {chosen.topRows(count), left.mean()};
}

LowRankPart::LowRankPart(const NeighborModel& model, const Covariance& covariance,
                         double noise_variance, Matrix inducing)
    : inducing_(std::move(inducing)), noise_variance_(noise_variance) {
  covariance.check(inducing_);
  const Index rank = inducing_.rows(), columns = model.outputs() + model.basis_size();
  least_scatter_ = 1e-6 * shared_variances(covariance, inducing_).mean();
  prior_.factor_with_jitter(
      rank, [&](MatrixSpan matrix) { covariance.cross(inducing_, inducing_, matrix); });

  const Index padded = prior_.padded_size(), n = model.size();
  std::vector<Matrix> sums(kLowRankTasks);
  share_tasks(kLowRankTasks, 1 + n / 2000, [&](Index task, Matrix& features) {
    Matrix sum = Matrix::Zero(padded, padded + columns);
    NeighborModel::ConditioningSet rows;
    for (Index from = task * kLowRankBlock; from < n; from += kLowRankTasks * kLowRankBlock) {
      poll_interrupt();
      gather_range(model, from, std::min(from + kLowRankBlock, n), rows);
      features.setZero(rows.columns.rows(), padded);
      covariance.cross(rows.points, inducing_, features.topLeftCorner(rows.size(), rank));
      prior_.whiten_rows(features);
      Vector scales(rows.size());
      covariance.diagonal(rows.points, scales);
      scales = unexplained_by(features, scales);
      for (Index i = 0; i < rows.size(); ++i)
        scales[i] = 1.0 / std::sqrt(scatter(scales[i], rows.known_noise[i]));
      for (Matrix* scaled : {&features, &rows.columns})
        for (Index k = 0; k < scaled->cols(); ++k)
          scaled->col(k).head(rows.size()).array() *= scales.array();
      add_lower_products(sum.leftCols(padded), features.transpose());
      add_matmul(sum.rightCols(columns), features.transpose(), rows.columns);
    }
    sums[static_cast<std::size_t>(task)] = std::move(sum);
  });
  Matrix total = Matrix::Identity(padded, padded + columns);
  total.rightCols(columns).setZero();
  for (const Matrix& sum : sums) total += sum;
  precision_.factor_with_jitter(
      rank, [&](MatrixSpan matrix) { matrix = total.topLeftCorner(rank, rank); });
  weights_ = total.rightCols(columns);
  for (Index k = 0; k < columns; ++k) precision_.solve(weights_.col(k));
}

double LowRankPart::scatter(double unexplained, double known_noise) const {
  return std::max(unexplained + noise_variance_ + known_noise, least_scatter_);
}

Matrix LowRankPart::inform(const NeighborModel::ConditioningSet& rows, Matrix& cross,
                           Matrix& joint) const {
  // Given all rows, the part has the means m and the covariance G. Taking these rows S back out
  // adds V V' to G, and -V M^-1 (y - m) to m, where M M' = D - G_SS and V = G_S M^-T.
  const Index count = rows.size(), all = joint.rows();
  prior_.whiten_rows(cross);
  Matrix means = matmul(cross.topRows(all), weights_);
  add_lower_products(joint, cross.topRows(all), -1.0);
  precision_.whiten_rows(cross);
  Matrix shared = lower_products(cross);
  mirror_lower_triangle(shared);

  Cholesky others;
  others.factor_with_jitter(count, [&](MatrixSpan matrix) {
    matrix = -shared.topLeftCorner(count, count);
    for (Index i = 0; i < count; ++i) matrix(i, i) += scatter(joint(i, i), rows.known_noise[i]);
  });
  Matrix returned = Matrix::Zero(shared.rows(), others.padded_size()), residuals = rows.columns;
  returned.leftCols(count) = shared.leftCols(count);
  others.whiten_rows(returned);
  residuals.topRows(count) -= means.topRows(count);
  for (Index k = 0; k < residuals.cols(); ++k) others.solve_lower(residuals.col(k));
  add_matmul(means, returned.topRows(all), residuals, -1.0);
  joint += shared.topLeftCorner(all, all);
  add_lower_products(joint, returned.topRows(all));
  return means;
}

}  // namespace gpfin
