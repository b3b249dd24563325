#include "gpfin/gp/sparse.hpp"

#include <cmath>
#include <utility>

#include "gpfin/gp/likelihood.hpp"
#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {
namespace {

constexpr Index kBlockRows = 240;
// Inducing points are often close enough to be redundant. A constant share of their variance is
// added, since steps of jitter would make the likelihood jump.
constexpr double kInducingJitter = 1e-10;

template <class Visit>
void for_each_row_block(Index rows, Visit visit) {
  for (Index first = 0; first < rows; first += kBlockRows) {
    poll_interrupt();
    visit(first, std::min(kBlockRows, rows - first));
  }
}

void scale_rows(Matrix& block, const double* scales, Index rows) {
  for (Index j = 0; j < block.cols(); ++j)
    for (Index i = 0; i < rows; ++i) block(i, j) *= scales[i];
}

}  // namespace

SparseModel::SparseModel(KernelPtr kernel, Matrix x, Matrix y, Matrix inducing, bool variational,
                         Vector known_noise)
    : covariance_(Covariance::of(std::move(kernel))),
      x_(std::move(x)),
      y_(std::move(y)),
      inducing_(std::move(inducing)),
      variational_(variational),
      known_noise_(std::move(known_noise)) {
  check(x_);
  check(inducing_);
  require(x_.rows() > 0 && inducing_.rows() > 0, "a sparse model needs rows and inducing points");
  require(y_.rows() == x_.rows() && y_.cols() > 0 && y_.allFinite(),
          "the targets must be finite, with a row per point");
  check_known_noise(known_noise_, x_.rows());
}

void SparseModel::check(MatrixView points) const {
  require(points.cols() == x_.cols(), "the points and the observed inputs differ in width");
  covariance_.check(points);
}

void SparseModel::features(MatrixView points, Matrix& out, Matrix* cross) const {
  require(inducing_factor_.size() > 0, "the sparse model has not been conditioned");
  out.setZero(small::padded(points.rows()), inducing_factor_.padded_size());
  covariance_.cross(points, inducing_, out.topLeftCorner(points.rows(), inducing_.rows()));
  if (cross != nullptr) *cross = out;
  inducing_factor_.whiten_rows(out);
}

void SparseModel::equalise_noise(double shared) {
  noise_variance_ = shared;
  if (!uneven_noise()) return;
  noise_variance_ += known_noise_.minCoeff();
  scales_ = (noise_variance_ / (shared + known_noise_.array())).sqrt();
  scaled_y_ = y_;
  scale_rows(scaled_y_, scales_.data(), y_.rows());
}

double SparseModel::condition(const Vector& theta) {
  equalise_noise(covariance_.set_with_noise(theta));
  const Matrix& y = targets();
  const Index m = inducing_.rows(), padded = small::padded(m);
  inducing_factor_.factor_with_jitter(m, [&](MatrixSpan matrix) {
    covariance_.lower_triangle(inducing_, matrix);
    matrix.diagonal().array() += kInducingJitter * matrix.diagonal().mean();
  });

  gram_.setZero(padded, padded);
  moments_.setZero(padded, y_.cols());
  prior_trace_ = 0.0;
  Matrix v;
  Vector diagonal;
  for_each_row_block(x_.rows(), [&](Index first, Index rows) {
    features(x_.middleRows(first, rows), v);
    diagonal.resize(rows);
    covariance_.diagonal(x_.middleRows(first, rows), diagonal);
    if (uneven_noise()) {
      scale_rows(v, &scales_[first], rows);
      diagonal.array() *= scales_.segment(first, rows).array().square();
    }
    add_lower_products(gram_, v.transpose());
    add_matmul(moments_, v.topRows(rows).transpose(), y.middleRows(first, rows));
    prior_trace_ += diagonal.sum();
  });
  mirror_lower_triangle(gram_);

  precision_factor_.factor_with_jitter(padded, [&](MatrixSpan matrix) {
    matrix = gram_ / noise_variance_ + Matrix::Identity(padded, padded);
  });
  weights_ = moments_ / noise_variance_;
  for (Index output = 0; output < y_.cols(); ++output)
    precision_factor_.solve(weights_.col(output));
  fit_ = (y.squaredNorm() - moments_.cwiseProduct(weights_).sum()) / noise_variance_;
  const double unexplained = variational_ ? (prior_trace_ - gram_.trace()) / noise_variance_ : 0.0;
  const double spread = static_cast<double>(x_.rows()) * std::log(2.0 * kPi * noise_variance_) +
                        precision_factor_.log_determinant() + unexplained -
                        2.0 * scales_.array().log().sum();
  return -0.5 * (fit_ + static_cast<double>(y_.cols()) * spread);
}

double SparseModel::evaluate(const Vector& theta, Vector& gradient) {
  const double value = condition(theta);
  const Index m = inducing_.rows(), count = size() - 1;
  const auto outputs = static_cast<double>(y_.cols());
  const double trace_weight = variational_ ? outputs / noise_variance_ : 0.0;

  // The gradient in the features V is V G + y w' / noise; the kernel's follow through V = K L^-T.
  const Matrix root = precision_factor_.inverse_root(),
               back = inducing_factor_.inverse_root().transpose();
  Matrix g = Matrix::Zero(root.rows(), root.rows());
  add_lower_products(g, root, -outputs / noise_variance_);
  add_lower_products(g, weights_, -1.0 / noise_variance_);
  mirror_lower_triangle(g);
  g.diagonal().array() += trace_weight;
  const Matrix pull = weights_.transpose() / noise_variance_;
  const Matrix by_features = matmul(g, back), by_targets = matmul(pull, back);
  const Matrix along_features = matmul(gram_, g) + matmul(moments_, pull);

  gradient.setZero(count + 1);
  const Matrix& y = targets();
  const double shared_noise = std::exp(theta[count]);
  Matrix v, cross, by_cross, means;
  Vector diagonal;
  for_each_row_block(x_.rows(), [&](Index first, Index rows) {
    const MatrixView points = x_.middleRows(first, rows);
    features(points, v, uneven_noise() ? &cross : nullptr);
    if (uneven_noise()) scale_rows(v, &scales_[first], rows);
    by_cross.resize(rows, by_features.cols());
    set_matmul(by_cross, v.topRows(rows), by_features);
    add_matmul(by_cross, y.middleRows(first, rows), by_targets);
    if (uneven_noise()) {
      scale_rows(by_cross, &scales_[first], rows);
      means.resize(rows, y.cols());
      set_matmul(means, v.topRows(rows), weights_);
      diagonal.resize(rows);
      covariance_.diagonal(points, diagonal);
      // More noise on a row shrinks its scale, and so its covariances and its targets.
      for (Index i = 0; i < rows; ++i) {
        const Index row = first + i;
        const double weight = trace_weight * scales_[row] * scales_[row];
        double by_noise = weight * diagonal[i] - outputs;
        for (Index j = 0; j < m; ++j) by_noise -= by_cross(i, j) * cross(i, j);
        for (Index k = 0; k < y.cols(); ++k)
          by_noise += y(row, k) * (y(row, k) - means(i, k)) / noise_variance_;
        gradient[count] += 0.5 * by_noise * shared_noise / (shared_noise + known_noise_[row]);
        if (variational_)
          covariance_.add_diagonal_gradient(points.middleRows(i, 1), -0.5 * weight,
                                            gradient.head(count));
      }
    }
    covariance_.add_cross_gradient(points, inducing_, by_cross.leftCols(m), gradient.head(count));
    if (variational_ && !uneven_noise())
      covariance_.add_diagonal_gradient(points, -0.5 * trace_weight, gradient.head(count));
  });
  const Matrix uneven = matmul(matmul(back.transpose(), along_features), back);
  Matrix by_inducing = -0.25 * (uneven + uneven.transpose()).topLeftCorner(m, m);
  by_inducing.diagonal().array() += kInducingJitter * by_inducing.diagonal().mean();
  covariance_.add_parameter_gradient(inducing_, by_inducing, gradient.head(count));

  if (uneven_noise()) return value;
  // Scaling the kernel and the noise together has a simple derivative; take the kernel's share off.
  gradient[count] = 0.5 * (fit_ - static_cast<double>(y_.size()) - along_features.trace() +
                           trace_weight * prior_trace_);
  return value;
}

void SparseModel::predict(MatrixView points, Matrix& mean, Vector* variance) const {
  mean.resize(points.rows(), y_.cols());
  if (variance != nullptr) variance->setZero(points.rows());
  Matrix v;
  for_each_row_block(points.rows(), [&](Index first, Index rows) {
    features(points.middleRows(first, rows), v);
    set_matmul(mean.middleRows(first, rows), v.topRows(rows), weights_);
    if (variance == nullptr) return;
    auto block = variance->segment(first, rows);
    if (variational_) {
      covariance_.diagonal(points.middleRows(first, rows), block);
      block = (block - v.topRows(rows).rowwise().squaredNorm()).cwiseMax(0.0);
    }
    precision_factor_.whiten_rows(v);
    block += v.topRows(rows).rowwise().squaredNorm();
  });
}

Matrix SparseModel::covariance(MatrixView points) const {
  const Index count = points.rows();
  Matrix out = Matrix::Zero(count, count), v;
  if (count == 0) return out;
  features(points, v);
  if (variational_) {
    covariance_.lower_triangle(points, out);
    add_lower_products(out, v.topRows(count), -1.0);
    out.diagonal() = out.diagonal().cwiseMax(0.0);
  }
  precision_factor_.whiten_rows(v);
  add_lower_products(out, v.topRows(count));
  mirror_lower_triangle(out);
  return out;
}

}  // namespace gpfin
