#include "gpfin/gp/noise_surface.hpp"

#include <cmath>
#include <tuple>
#include <utility>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {

NoiseSurface::NoiseSurface(KernelPtr kernel, Matrix x, Matrix centres, Vector squares,
                           Vector explained, double repeats)
    : covariance_(Covariance::of(std::move(kernel))),
      x_(std::move(x)),
      centres_(std::move(centres)),
      squares_(std::move(squares)),
      explained_(std::move(explained)),
      repeats_(repeats),
      logs_(Vector::Zero(x_.rows())) {
  covariance_.check(x_);
  covariance_.check(centres_);
  require(x_.rows() > 0 && centres_.rows() > 0 && repeats >= 1.0,
          "a noise surface needs rows and centres");
  for (const Vector* part : {&squares_, &explained_})
    require(part->size() == x_.rows() && part->allFinite() && part->minCoeff() >= 0.0,
            "each row needs a finite squared error and variance, of at least 0");
  linearise(1.0);
}

void NoiseSurface::set_features(const Vector& theta) {
  constexpr double kNugget = 1e-7;  // A logarithm has no units, so this need not be scaled.
  poll_interrupt();
  covariance_.set_logs(theta);
  const Index count = centres_.rows();
  root_ = inverse_root_of(count, [&](MatrixSpan matrix) {
    covariance_.lower_triangle(centres_, matrix);
    matrix.diagonal().array() += kNugget;
  });
  Matrix cross(x_.rows(), count);
  covariance_.cross(x_, centres_, cross);
  features_ = matmul(cross, root_);
}

void NoiseSurface::linearise(double dispersion) {
  targets_.resize(x_.rows());
  precisions_.resize(x_.rows());
  for (Index i = 0; i < x_.rows(); ++i) {
    const double noise = std::exp(logs_[i]), total = explained_[i] + noise;
    targets_[i] = logs_[i] + (squares_[i] - total) / noise;
    precisions_[i] = 0.5 * repeats_ / dispersion * (noise / total) * (noise / total);
  }
}

Vector NoiseSurface::solve() {
  const Index count = centres_.rows();
  const Matrix weighted = precisions_.cwiseSqrt().asDiagonal() * features_;
  precision_.factor_with_jitter(count, [&](MatrixSpan matrix) {
    matrix.setIdentity();
    add_lower_products(matrix, weighted.transpose());
  });
  Vector mean = Vector::Zero(precision_.padded_size());
  const Vector pulls = precisions_.cwiseProduct(targets_);
  mean.head(count) = matvec(features_.transpose(), pulls);
  precision_.solve(mean);
  return mean.head(count);
}

double NoiseSurface::log_likelihood(const Vector& logs) const {
  constexpr double kFarthest = 100.0;  // Beyond it, the Gaussian's terms could overflow.
  double sum = 0.0;
  for (Index i = 0; i < logs.size(); ++i) {
    if (!(std::abs(logs[i]) < kFarthest)) return -kInfinity;
    const double total = explained_[i] + std::exp(logs[i]);
    sum += std::log(total) + squares_[i] / total;
  }
  return -0.5 * repeats_ * sum;
}

double NoiseSurface::settle(const Vector& theta, double dispersion) {
  constexpr int kMostSteps = 50;
  constexpr double kEnough = 1e-3;
  require(dispersion > 0.0 && std::isfinite(dispersion), "the dispersion must be above 0");
  set_features(theta);
  // The first step is toward the last Gaussian's mean, which is close if theta has moved little.
  Vector coefficients = Vector::Zero(centres_.rows());
  logs_.setZero();
  double best = log_likelihood(logs_) / dispersion;
  for (int step = 0; step < kMostSteps; ++step) {
    const Vector direction = solve() - coefficients;
    const double before = best;
    for (double length = 1.0; length > 1e-4 && best == before; length *= 0.5) {
      const Vector tried = coefficients + length * direction, logs = matvec(features_, tried);
      const double value = log_likelihood(logs) / dispersion - 0.5 * tried.squaredNorm();
      if (value > best) std::tie(best, coefficients, logs_) = std::tie(value, tried, logs);
    }
    linearise(dispersion);
    if (step > 0 && best - before < kEnough) break;
  }
  weights_ = matvec(root_, coefficients);
  return best - 0.5 * precision_.log_determinant();
}

double NoiseSurface::dispersion() const {
  double sum = 0.0;
  for (Index i = 0; i < x_.rows(); ++i) {
    const double excess = squares_[i] / (explained_[i] + std::exp(logs_[i])) - 1.0;
    sum += excess * excess;
  }
  return 0.5 * repeats_ * sum / static_cast<double>(x_.rows());
}

double NoiseSurface::evaluate(const Vector& theta, Vector& gradient) {
  // With features F, precisions P, targets t, B = I + F'PF and a = B^-1 F'Pt, the value is
  // (a'F'Pt - log|B|) / 2. Its gradient in k(x, centres) is P ((t - Fa) a' - F B^-1) R', and in
  // k(centres, centres) it is R (I - B^-1 - aa') R' / 2.
  set_features(theta);
  const Index count = centres_.rows();
  const Vector mean = solve(), fitted = matvec(features_, mean), weights = matvec(root_, mean);
  const double value =
      0.5 * (fitted.dot(precisions_.cwiseProduct(targets_)) - precision_.log_determinant());
  Matrix inverse = precision_.invert();
  mirror_lower_triangle(inverse);
  const Matrix solved = matmul(inverse, root_.transpose());

  const Vector residuals = targets_ - fitted;
  Matrix by_cross = matmul(residuals, weights.transpose());
  add_matmul(by_cross, features_, solved, -1.0);
  by_cross.array().colwise() *= precisions_.array();
  Matrix by_centres = Matrix::Zero(count, count);
  add_matmul(by_centres, root_, root_.transpose(), 0.5);
  add_matmul(by_centres, root_, solved, -0.5);
  add_matmul(by_centres, weights, weights.transpose(), -0.5);

  gradient.setZero(size());
  covariance_.add_cross_gradient(x_, centres_, by_cross, gradient);
  covariance_.add_parameter_gradient(centres_, by_centres, gradient);
  return value;
}

}  // namespace gpfin
