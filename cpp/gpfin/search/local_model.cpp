#include "gpfin/search/local_model.hpp"

#include <cmath>

#include "gpfin/acquisition/warp.hpp"
#include "gpfin/numerics/products.hpp"
#include "gpfin/numerics/simd.hpp"

namespace gpfin {

ValleyKernel::ValleyKernel(const Vector& theta)
    : rough(std::exp(theta[kRough])),
      length(std::exp(theta[kLength])),
      quadratic(std::exp(theta[kQuadratic])),
      bowl(std::exp(theta[kBowl])),
      noise(std::exp(theta[kNoise])),
      misfit(std::exp(theta[kMisfit])) {}

void ValleyKernel::column(Index count, const double* __restrict dots,
                          const double* __restrict squares, double point_square,
                          double* __restrict values, double* __restrict roughs,
                          double* __restrict slopes) const {
  const double rate = 5.0 / (length * length), v = rough, q = quadratic, c = bowl;
  for (Index i = 0; i < count; ++i) {
    const double r2 = squares[i] + point_square - 2.0 * dots[i], lifted = 1.0 + dots[i];
    const double s = std::sqrt(rate * (r2 > 0.0 ? r2 : 0.0)), decay = v * simd::exp_negative(s);
    roughs[i] = (1.0 + s + s * s * (1.0 / 3.0)) * decay;
    slopes[i] = -rate * (1.0 / 6.0) * (1.0 + s) * decay;
    values[i] = roughs[i] + q * lifted * lifted + c * (lifted + squares[i] * point_square);
  }
}

ValleyEvidence::ValleyEvidence(const Matrix& offsets, const Vector& losses, const Matrix& metric,
                               const Vector& remoteness)
    : losses_(losses),
      remoteness_(remoteness),
      metric_(metric),
      start_(matmul(offsets, metric.transpose())) {}

Index ValleyEvidence::size() const {
  return ValleyKernel::kShared + metric_.rows() * (metric_.rows() + 1) / 2;
}

Matrix ValleyEvidence::metric_update(const Vector& theta) const {
  const Index d = metric_.rows();
  Matrix t = Matrix::Zero(d, d);
  for (Index j = 0, p = ValleyKernel::kShared; j < d; ++j)
    for (Index i = j; i < d; ++i, ++p) t(i, j) = i == j ? std::exp(theta[p]) : theta[p];
  return t;
}

double ValleyEvidence::evaluate(const Vector& theta, Vector& gradient) {
  using K = ValleyKernel;
  require(theta.size() == size(), "theta needs one entry per hyperparameter");
  const Index n = start_.rows(), d = start_.cols();
  const K kernel(theta);
  const Warp warp(losses_, theta[K::kBend]);
  const Matrix t = metric_update(theta);
  z_ = matmul(start_, t.transpose());
  dots_.resize(n, n);
  set_matmul(dots_, z_, z_.transpose());
  const Vector squares = dots_.diagonal();
  roughs_.resize(n, n);
  slopes_.resize(n, n);
  cholesky_.factor_with_jitter(n, [&](MatrixSpan k) {
    for (Index j = 0; j < n; ++j) {
      kernel.column(n - j, &dots_(j, j), &squares[j], squares[j], &k(j, j), &roughs_(j, j),
                    &slopes_(j, j));
      k(j, j) += kernel.noise + kernel.misfit * remoteness_[j];
    }
  });
  Vector alpha = Vector::Zero(cholesky_.padded_size());
  alpha.head(n) = warp.values();
  cholesky_.solve(alpha);
  double value =
      warp.log_jacobian() - 0.5 * (alpha.head(n).dot(warp.values()) + cholesky_.log_determinant());

  // The derivative is tr(W dK) / 2 with W = alpha alpha' - K^-1. K depends on T through P = z z'
  // alone, so it is tr(B dP) / 2 for a symmetric B, whose lower triangle replaces that of P.
  const MatrixSpan inverse = cholesky_.invert();
  gradient.setZero(size());
  Vector by_square = Vector::Zero(n);
  Eigen::ArrayXd weights(n);
  for (Index j = 0; j < n; ++j) {
    const Index count = n - j;
    auto w = weights.head(count);
    w = alpha[j] * alpha.segment(j, count) - inverse.col(j).tail(count);
    gradient[K::kNoise] += 0.5 * kernel.noise * w[0];
    gradient[K::kMisfit] += 0.5 * kernel.misfit * remoteness_[j] * w[0];
    w[0] *= 0.5;  // Each pair below the diagonal stands for its mirror image too.
    auto p = dots_.col(j).tail(count).array();
    const auto s = squares.tail(count).array();
    auto pull = slopes_.col(j).tail(count).array();
    pull *= w;
    const double bowl_part = (w * s).sum();
    gradient[K::kRough] += (w * roughs_.col(j).tail(count).array()).sum();
    gradient[K::kLength] -= 2.0 * (pull * (s + squares[j] - 2.0 * p)).sum();
    gradient[K::kQuadratic] += kernel.quadratic * (w * (1.0 + p).square()).sum();
    gradient[K::kBowl] += kernel.bowl * ((w * (1.0 + p)).sum() + squares[j] * bowl_part);
    by_square.tail(count).array() += pull + kernel.bowl * squares[j] * w;
    by_square[j] += pull.sum() + kernel.bowl * bowl_part;
    p = w * (2.0 * kernel.quadratic * (1.0 + p) + kernel.bowl) - 2.0 * pull;
  }
  dots_.diagonal() = 2.0 * (dots_.diagonal() + by_square);
  mirror_lower_triangle(dots_);
  Matrix by_update = matmul(matmul(dots_, z_).transpose(), start_);
  gradient[K::kBend] = warp.log_jacobian_by_bend() - alpha.head(n).dot(warp.values_by_bend());

  // The prior of M = L' L: its correlations' log determinant, which draws the valley to the axes,
  // and a normal law for its diagonal's logarithms about their mean.
  constexpr double eta = 0.3, kappa = 0.1;
  const Matrix l = matmul(t, metric_);
  const Eigen::ArrayXd diagonal = l.colwise().squaredNorm(), logs = diagonal.log();
  const Eigen::ArrayXd excess = logs - logs.mean();
  const double log_size = t.diagonal().array().log().sum();
  value += eta * (2.0 * log_size - logs.sum()) - 0.5 * kappa * excess.square().sum() -
           0.5 * log_size * log_size;
  Matrix pulled = l;
  for (Index j = 0; j < d; ++j) pulled.col(j) *= (eta + kappa * excess[j]) / diagonal[j];
  add_matmul(by_update, pulled, metric_.transpose(), -2.0);
  for (Index j = 0, p = K::kShared; j < d; ++j)
    for (Index i = j; i < d; ++i, ++p)
      gradient[p] = i == j ? by_update(i, j) * t(i, j) + 2.0 * eta - log_size : by_update(i, j);
  return value;
}

}  // namespace gpfin
