#include "gpfin/gp/posterior.hpp"

#include <utility>

#include "gpfin/kernels/sloped.hpp"
#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/lapack.hpp"
#include "gpfin/numerics/products.hpp"
#include "gpfin/numerics/simd.hpp"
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

  Vector column(total), diagonal(x.rows());
  model.covariance.diagonal(x, diagonal);
  if (known_noise.size() > 0 || model.known_noise.size() > 0)
    model.known_noise.conservativeResizeLike(Vector::Zero(total));
  if (known_noise.size() > 0) diagonal += model.known_noise.tail(x.rows()) = known_noise;
  for (Index i = known; i < total; ++i) {
    poll_interrupt();
    model.covariance.cross(model.x.topRows(i), model.x.middleRows(i, 1), column.head(i));
    const Kernel& kernel = *model.covariance.kernel;
    const bool slope = marks_slopes(kernel) && model.x(i, kernel.input_count() - 1) != 0.0;
    const double noise = slope ? 0.0 : model.noise_variance;
    if (!model.cholesky.append(column.head(i), diagonal[i - known] + noise + model.jitter)) {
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
  const Vector variance = left_out_variances(
      spent.invert().diagonal(), model_.trend ? Matrix(model_.solved_basis.topRows(n)) : Matrix());
  return {model_.y - variance.asDiagonal() * model_.alpha.topRows(n), variance};
}

Matrix Posterior::trend_error_root(const Matrix& basis, MatrixView cross) const {
  Matrix trend_root = matmul(basis, model_.coefficient_root);
  add_matmul(trend_root, cross, model_.solved_basis, -1.0);
  return trend_root;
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
  // over its factor.
  const bool light = cholesky.is_small() || variance == nullptr;
  const Index height = std::min<Index>(light ? 48 : 252, small::padded(count));
  const Index blocks = (count + height - 1) / height;
  const bool shared = cholesky.backend() == Backend::fastest;
  // A thread that is slowed takes fewer blocks, whereas the threads of a BLAS wait for each other.
  std::optional<BlasThreadLimit> limit;
  if (shared && !light && blocks > 1 && installed_lapack() != nullptr) limit.emplace(1);
  share_tasks(blocks, shared ? std::min(n * count / kPairsWorthThread, blocks) : 1,
              [&](Index block, Matrix& room) {
                room.resize(height, cholesky.padded_size() + points.cols());
                predict_block(points, block * height, room, mean, variance);
              });
}

void Posterior::predict_block(MatrixView points, Index first, Matrix& room, Matrix& mean,
                              Vector* variance) const {
  using namespace simd;
  const Index n = model_.x.rows(), width = model_.cholesky.padded_size();
  const Index rows = std::min(room.rows(), points.rows() - first), height = small::padded(rows);
  // With the last point repeated up to a whole number of packs, no loop has a remainder.
  Eigen::Map<Matrix> cross(room.data(), height, width);
  Eigen::Map<Matrix> padded_points(room.data() + cross.size(), height, points.cols());
  for (Index k = 0; k < padded_points.cols(); ++k) {
    std::copy_n(points.data() + first + k * points.outerStride(), rows, &padded_points(0, k));
    for (Index i = rows; i < height; ++i) padded_points(i, k) = padded_points(rows - 1, k);
  }
  model_.covariance.cross(padded_points, model_.x, cross.leftCols(n));
  std::fill(cross.data() + height * n, cross.data() + cross.size(), 0.0);
  for (Index output = 0; output < mean.cols(); ++output)
    set_matmul(mean.col(output).segment(first, rows), cross.topRows(rows),
               model_.alpha.col(output));
  if (model_.trend) {
    const Matrix basis = model_.trend->basis(points.middleRows(first, rows));
    add_matmul(mean.middleRows(first, rows), basis, model_.coefficients);
    if (variance != nullptr)
      variance->segment(first, rows) +=
          trend_error_root(basis, cross.topRows(rows)).rowwise().squaredNorm();
  }
  if (variance == nullptr) return;
  model_.cholesky.whiten_rows(cross);
  double* const explained = padded_points.data();
  std::fill_n(explained, height, 0.0);
  for (Index j = 0; j < width; j += small::kStep) {
    const double* const whitened = &cross(0, j);
    for (Index i = 0; i < height; i += kWidth) {
      Pack total = load(explained + i);
      for (Index c = 0; c < small::kStep; ++c) {
        const Pack entries = load(whitened + i + c * height);
        total = fma(entries, entries, total);
      }
      store(explained + i, total);
    }
  }
  double* const left = variance->data() + first;
  for (Index i = 0; i < rows; ++i) left[i] = std::max(left[i] - explained[i], 0.0);
}

Matrix Posterior::covariance(MatrixView points) const {
  const Index count = points.rows();
  Matrix out(count, count);
  if (count == 0) return out;
  Matrix cross = Matrix::Zero(small::padded(count), model_.cholesky.padded_size());
  model_.covariance.cross(points, model_.x, cross.topLeftCorner(count, model_.x.rows()));
  model_.covariance.lower_triangle(points, out);
  if (model_.trend)
    add_lower_products(out, trend_error_root(model_.trend->basis(points), cross.topRows(count)));
  model_.cholesky.whiten_rows(cross);
  add_lower_products(out, cross.topRows(count), -1.0);
  finish_covariance(*this, points, out);
  return out;
}

void Posterior::slopes(MatrixView points, Matrix& mean, Matrix* variance) const {
  const Index n = model_.x.rows(), d = points.cols(), outputs = model_.y.cols();
  const Covariance& prior = model_.covariance;
  mean.resize(points.rows(), d * outputs);
  if (variance != nullptr) variance->resize(points.rows(), d);
  Matrix basis(d, model_.coefficients.rows()), cross, gradients(d, outputs);
  for (Index k = 0; k < d && model_.trend; ++k) basis.row(k) = model_.trend->slopes(k, 1);
  for (Index point = 0; point < points.rows(); ++point) {
    poll_interrupt();
    const Vector z = points.row(point);
    const Tile itself{z.data(), 1, 1, z.data(), 1, 1, false};
    if (variance == nullptr) {
      for (Index output = 0; output < outputs; ++output) {
        Vector gradient = Vector::Zero(d);
        prior.add_input_gradient(model_.x, z, &model_.alpha(0, output), 0.0, gradient);
        gradients.col(output) = gradient;
      }
    } else {
      // Column i is the covariance of the slopes with observation i.
      cross.setZero(small::padded(d), model_.cholesky.padded_size());
      for (Index i = 0; i < n; ++i) {
        const double one = 1.0;
        const Tile pair{model_.x.data() + i, n, 1, z.data(), 1, 1, false};
        prior.kernel->add_input_gradient(prior.parameters.data(), pair, &one, &cross(0, i));
      }
      set_matmul(gradients, cross.topRows(d), model_.alpha);
      const Matrix trend_root =
          model_.trend ? trend_error_root(basis, cross.topRows(d)) : Matrix(d, 0);
      model_.cholesky.whiten_rows(cross);
      for (Index k = 0; k < d; ++k)
        (*variance)(point, k) =
            std::max(prior.kernel->slope_variance(prior.parameters.data(), itself, k) +
                         trend_root.row(k).squaredNorm() - cross.row(k).squaredNorm(),
                     0.0);
    }
    if (model_.trend) add_matmul(gradients, basis, model_.coefficients);
    for (Index i = 0; i < gradients.size(); ++i) mean(point, i) = gradients(i);
  }
}

PointPosterior::PointPosterior(const Posterior& posterior)
    : model_(posterior.model()), whitened_(Vector::Zero(model_.cholesky.padded_size())) {
  require(!model_.trend, "a probe needs a model without a trend");
}

void PointPosterior::move_to(const Vector& point) {
  point_ = point;
  const Eigen::Map<const Matrix> row(point_.data(), 1, point_.size());
  model_.covariance.cross(model_.x, row, whitened_.head(model_.x.rows()));
  mean_ = whitened_.dot(model_.alpha.col(0));
  model_.cholesky.solve_lower(whitened_);
  Eigen::Map<Vector> prior(&variance_, 1);
  model_.covariance.diagonal(row, prior);
  variance_ = std::max(variance_ - whitened_.squaredNorm(), 0.0);
}

void PointPosterior::gradient(double mean_weight, double variance_weight, Vector& out) {
  // d mean = alpha' dk, and d variance = dk(z, z) - 2 (K^-1 k)' dk: one contraction serves both.
  model_.cholesky.solve_upper(whitened_);
  whitened_ = mean_weight * model_.alpha.col(0) - 2.0 * variance_weight * whitened_;
  out.setZero(point_.size());
  model_.covariance.add_input_gradient(model_.x, point_, whitened_.data(), variance_weight, out);
}

}  // namespace gpfin
