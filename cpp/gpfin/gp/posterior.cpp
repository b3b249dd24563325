#include "gpfin/gp/posterior.hpp"

#include <utility>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/threads.hpp"

namespace gpfin {

Posterior::Posterior(FactoredModel model, const Vector& theta)
    : model_(std::move(model)), theta_(theta) {
  model_.factor(theta);
}

void Posterior::check(MatrixView points) const {
  require(points.cols() == model_.x.cols(), "the points and the observed inputs differ in width");
  model_.covariance.check(points);
}

Posterior Posterior::extended(const Matrix& x, const Matrix& y, const Vector& known_noise) const {
  check(x);
  require(y.rows() == x.rows() && y.cols() == model_.y.cols() && y.allFinite(),
          "new targets must be finite, with a row per point and a column per output");
  require(known_noise.size() == 0 ||
              (known_noise.size() == x.rows() && (known_noise.array() >= 0.0).all()),
          "each new observation's noise variance must be at least 0");
  Posterior grown = *this;
  FactoredModel& model = grown.model_;
  const Index known = model.x.rows(), total = known + x.rows();
  model.x.conservativeResize(total, Eigen::NoChange);
  model.y.conservativeResize(total, Eigen::NoChange);
  model.x.bottomRows(x.rows()) = x;
  model.y.bottomRows(y.rows()) = y;

  Vector column(total), own(x.rows());
  model.covariance.diagonal(x, own);
  if (known_noise.size() > 0 || model.known_noise.size() > 0)
    model.known_noise.conservativeResizeLike(Vector::Zero(total));
  if (known_noise.size() > 0) own += model.known_noise.tail(x.rows()) = known_noise;
  for (Index i = known; i < total; ++i) {
    poll_interrupt();
    model.covariance.cross(model.x.topRows(i), model.x.middleRows(i, 1), column.head(i));
    if (!model.cholesky.append(column.head(i),
                               own[i - known] + model.noise_variance + model.jitter)) {
      model.factor(theta_);  // A repeated point without noise: the whole diagonal needs jitter.
      return grown;
    }
  }
  model.solve();
  return grown;
}

std::pair<Matrix, Vector> Posterior::leave_one_out() const {
  const Index n = model_.x.rows();
  Cholesky spent = model_.cholesky;
  const Vector inverse = spent.invert().diagonal();
  Vector precision = inverse;
  if (model_.trend) precision -= model_.solved_basis.topRows(n).rowwise().squaredNorm();
  require((precision.array() > 1e-10 * inverse.array()).all(),
          "without one of the observations, the others cannot determine the mean");
  const Vector variance = precision.cwiseInverse();
  return {model_.y - variance.asDiagonal() * model_.alpha.topRows(n), variance};
}

Matrix Posterior::trend_doubt(const Matrix& basis, MatrixView cross) const {
  return basis * model_.coefficient_root - cross * model_.solved_basis;
}

void Posterior::predict(MatrixView points, Matrix& mean, Vector* variance) const {
  constexpr Index kPairsWorthThread = 40000;
  const Cholesky& cholesky = model_.cholesky;
  const Index n = model_.x.rows(), count = points.rows();
  mean.resize(count, model_.y.cols());
  if (variance != nullptr) {
    variance->resize(count);
    model_.covariance.diagonal(points, *variance);
  }
  if (count == 0) return;
  // A block stays in cache for a small model. A large one needs tall blocks to pay for each pass
  // over its factor, and leaves the threads to LAPACK.
  const bool light = cholesky.is_small() || variance == nullptr;
  const Index height = std::min<Index>(light ? 48 : 1008, small::padded(count));
  const bool shared = light && cholesky.backend() == Backend::fastest;
  share_tasks((count + height - 1) / height, shared ? n * count / kPairsWorthThread : 1,
              [&](Index block, Matrix& cross) {
                if (cross.size() == 0) cross.setZero(height, cholesky.padded_size());
                predict_block(points, block * height, cross, mean, variance);
              });
}

void Posterior::predict_block(MatrixView points, Index first, Matrix& cross, Matrix& mean,
                              Vector* variance) const {
  const Index n = model_.x.rows(), height = cross.rows();
  const Index rows = std::min(height, points.rows() - first), padded = small::padded(rows);
  model_.covariance.cross(points.middleRows(first, rows), model_.x, cross.topLeftCorner(rows, n));
  for (Index output = 0; output < mean.cols(); ++output)
    mean.col(output).segment(first, rows).noalias() =
        cross.topRows(rows) * model_.alpha.col(output);
  if (model_.trend) {
    const Matrix basis = model_.trend->basis(points.middleRows(first, rows));
    mean.middleRows(first, rows) += basis * model_.coefficients;
    if (variance != nullptr)
      variance->segment(first, rows) +=
          trend_doubt(basis, cross.topRows(rows)).rowwise().squaredNorm();
  }
  if (variance == nullptr) return;
  cross.middleRows(rows, padded - rows).setZero();
  model_.cholesky.whiten_rows(cross.topRows(padded));
  double* __restrict left = variance->data() + first;
  for (Index j = 0; j < cross.cols(); j += small::kStep) {
    const double* whitened = &cross(0, j);
    for (Index i = 0; i < rows; ++i)
      for (Index c = 0; c < small::kStep; ++c)
        left[i] -= whitened[i + c * height] * whitened[i + c * height];
  }
  for (Index i = 0; i < rows; ++i) left[i] = std::max(left[i], 0.0);
}

Matrix Posterior::covariance(MatrixView points) const {
  const Index count = points.rows();
  Matrix out(count, count);
  if (count == 0) return out;
  Matrix cross = Matrix::Zero(small::padded(count), model_.cholesky.padded_size());
  model_.covariance.cross(points, model_.x, cross.topLeftCorner(count, model_.x.rows()));
  model_.covariance.lower_triangle(points, out);
  if (model_.trend)
    out.selfadjointView<Eigen::Lower>().rankUpdate(
        trend_doubt(model_.trend->basis(points), cross.topRows(count)));
  model_.cholesky.whiten_rows(cross);
  out.selfadjointView<Eigen::Lower>().rankUpdate(cross.topRows(count), -1.0);
  mirror_lower_triangle(out);
  // Where the variance is all rounding error, two ways of summing disagree: keep `predict`'s.
  Matrix mean;
  Vector variance;
  predict(points, mean, &variance);
  out.diagonal() = variance;
  return out;
}

Probe::Probe(const Posterior& posterior)
    : model_(posterior.model()), whitened_(Vector::Zero(model_.cholesky.padded_size())) {
  require(!model_.trend, "a probe needs a model without a trend");
}

void Probe::move_to(const Vector& point) {
  point_ = point;
  const Eigen::Map<const Matrix> row(point_.data(), 1, point_.size());
  model_.covariance.cross(model_.x, row, whitened_.head(model_.x.rows()));
  mean_ = whitened_.dot(model_.alpha.col(0));
  model_.cholesky.solve_lower(whitened_);
  Eigen::Map<Vector> prior(&variance_, 1);
  model_.covariance.diagonal(row, prior);
  variance_ = std::max(variance_ - whitened_.squaredNorm(), 0.0);
}

void Probe::gradient(double mean_weight, double variance_weight, Vector& out) {
  // d mean = alpha' dk, and d variance = dk(z, z) - 2 (K^-1 k)' dk: one contraction serves both.
  model_.cholesky.solve_upper(whitened_);
  whitened_ = mean_weight * model_.alpha.col(0) - 2.0 * variance_weight * whitened_;
  out.setZero(point_.size());
  model_.covariance.add_input_gradient(model_.x, point_, whitened_.data(), variance_weight, out);
}

}  // namespace gpfin
