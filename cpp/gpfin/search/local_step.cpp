#include "gpfin/search/local_step.hpp"

#include <cmath>
#include <utility>

#include "gpfin/acquisition/improvement.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {

LocalImprovement::LocalImprovement(const Posterior& global, Neighbourhood neighbourhood,
                                   const Matrix& pending)
    : Acquisition(global),
      neighbourhood_(std::move(neighbourhood)),
      kernel_(neighbourhood_.theta),
      z_(neighbourhood_.z) {
  const Warp warp(neighbourhood_.losses, neighbourhood_.theta[ValleyKernel::kBend]);
  condition(warp.values());
  if (pending.rows() > 0) fantasize(pending, warp.values());
}

/// A pending point is taken to give its predicted mean, so nothing is to be gained near it.
void LocalImprovement::fantasize(const Matrix& pending, Vector values) {
  Index kept = z_.rows();
  Matrix z(kept + pending.rows(), z_.cols());
  z << z_, matmul(Matrix(pending.rowwise() - neighbourhood_.centre.transpose()),
                  neighbourhood_.map.transpose());
  values.conservativeResize(z.rows());
  for (Index i = kept; i < z.rows(); ++i) {
    if (z.row(i).norm() > 2.0 * neighbourhood_.reach) continue;
    kernel_at(z.row(i));
    values[kept] = column_.dot(alpha_);
    threshold_ = std::min(threshold_, values[kept] - at_centre_.dot(alpha_));
    z.row(kept++) = z.row(i);
  }
  z_ = z.topRows(kept);
  condition(values.head(kept));
}

void LocalImprovement::kernel_at(const Vector& z) {
  dots_.resize(z_.rows());
  set_matmul(dots_, z_, z);
  kernel_.column(z_.rows(), dots_.data(), squares_.data(), z.squaredNorm(), column_.data(),
                 roughs_.data(), slopes_.data());
}

void LocalImprovement::condition(const Vector& values) {
  const Index n = z_.rows();
  squares_ = z_.rowwise().squaredNorm();
  roughs_.resize(n);
  slopes_.resize(n);
  column_.setZero(small::padded(n));
  cholesky_.factor_with_jitter(n, [&](MatrixSpan k) {
    for (Index j = 0; j < n; ++j) {
      kernel_at(z_.row(j));
      k.col(j) = column_.head(n);
      k(j, j) += kernel_.noise + (j < neighbourhood_.remoteness.size()
                                      ? kernel_.misfit * neighbourhood_.remoteness[j]
                                      : 0.0);
    }
  });
  alpha_.setZero(column_.size());
  alpha_.head(n) = values;
  cholesky_.solve(alpha_);
  kernel_at(Vector::Zero(z_.cols()));
  at_centre_ = column_;
}

double LocalImprovement::score_at(const Vector& point, Vector* gradient) {
  // Everything is of f(z) - f(0), since the incumbent's own value may be noisy.
  const Index n = z_.rows();
  point_z_ = matvec(neighbourhood_.map, Vector(point - neighbourhood_.centre));
  const double s = point_z_.squaredNorm(), zero = 0.0;
  double with_centre, rough, slope;
  kernel_.column(1, &zero, &zero, s, &with_centre, &rough, &slope);
  const double q = kernel_.quadratic, c = kernel_.bowl;
  const double prior = 2.0 * (kernel_.rough - rough) + q * s * (2.0 + s) + c * s * (1.0 + s);
  const double prior_by_s = -2.0 * slope + 2.0 * q * (1.0 + s) + c * (1.0 + 2.0 * s);
  kernel_at(point_z_);
  column_ -= at_centre_;
  mean_ = column_.dot(alpha_);
  cholesky_.solve_lower(column_);
  variance_ = prior - column_.squaredNorm();
  const double limit = neighbourhood_.reach * neighbourhood_.reach;
  const MomentScore here = log_expected_improvement(mean_, variance_, threshold_);
  const double beyond = std::max(s / limit - 1.0, 0.0), wall = 10.0;
  if (gradient != nullptr) {
    const double by_variance = variance_ < kSmallestVariance ? 0.0 : here.by_variance;
    cholesky_.solve_upper(column_);
    weights_ = here.by_mean * alpha_.head(n) - 2.0 * by_variance * column_.head(n);
    const double by_s = weights_.dot(slopes_ + c * squares_) + by_variance * prior_by_s -
                        2.0 * wall * beyond / limit;
    weights_.array() *= 2.0 * q * (1.0 + dots_.array()) + c - 2.0 * slopes_.array();
    by_z_ = 2.0 * by_s * point_z_;
    add_matmul(by_z_, z_.transpose(), weights_);
    gradient->resize(point.size());
    set_matmul(*gradient, neighbourhood_.map.transpose(), by_z_);
  }
  return here.value - wall * beyond * beyond;
}

void LocalImprovement::score(MatrixView points, Vector& scores) {
  scores.resize(points.rows());
  Vector point;
  for (Index i = 0; i < points.rows(); ++i) scores[i] = score_at(point = points.row(i), nullptr);
}

double LocalImprovement::shortfall(const Vector& point) {
  score_at(point, nullptr);
  return (mean_ - threshold_) / std::sqrt(std::max(variance_, kSmallestVariance));
}

double LocalImprovement::score_with_gradient(const Vector& point, Vector& gradient) {
  return score_at(point, &gradient);
}

}  // namespace gpfin
