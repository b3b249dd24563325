#include "gpfin/gp/classification.hpp"

#include <cmath>
#include <utility>

#include "gpfin/numerics/normal.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {
namespace {

double logistic(double value) { return 1.0 / (1.0 + std::exp(-value)); }

double log_logistic(double value) {
  return std::min(value, 0.0) - std::log1p(std::exp(-std::abs(value)));
}

}  // namespace

Classification::Classification(KernelPtr kernel, Matrix x, Vector signs)
    : covariance_(Covariance::of(std::move(kernel))), x_(std::move(x)), signs_(std::move(signs)) {
  covariance_.check(x_);
  require(x_.rows() > 0 && signs_.size() == x_.rows() && (signs_.array().abs() == 1.0).all(),
          "a classifier needs a sign, 1 or -1, for each of its points");
  precisions_ = alpha_ = latent_ = Vector::Zero(x_.rows());
}

Vector Classification::site_targets() const { return latent_ + alpha_.cwiseQuotient(precisions_); }

void Classification::set_kernel(const Vector& theta) {
  covariance_.set_logs(theta);
  k_.resize(x_.rows(), x_.rows());
  covariance_.lower_triangle(x_, k_);
  mirror_lower_triangle(k_);
}

void Classification::factor_sites() {
  const Index n = x_.rows();
  roots_ = precisions_.cwiseSqrt();
  cholesky_.factor_with_jitter(n, [&](MatrixSpan b) {
    for (Index j = 0; j < n; ++j)
      b.col(j).tail(n - j) = roots_[j] * k_.col(j).tail(n - j).cwiseProduct(roots_.tail(n - j));
    b.diagonal().array() += 1.0;
  });
}

Vector Classification::resolve(const Vector& v) const {
  Vector inner = Vector::Zero(cholesky_.padded_size());
  inner.head(v.size()) = roots_.cwiseProduct(matvec(k_, v));
  cholesky_.solve(inner);
  return v - roots_.cwiseProduct(inner.head(v.size()));
}

void Classification::contract(MatrixSpan inverse, const Vector& shift, Vector& gradient) const {
  // tr(W dK) / 2, with W = alpha alpha' + shift alpha' + alpha shift' - S B^-1 S.
  const Index n = x_.rows();
  for (Index j = 0; j < n; ++j) {
    auto column = inverse.col(j).tail(n - j);
    column = (alpha_[j] + shift[j]) * alpha_.tail(n - j) + alpha_[j] * shift.tail(n - j) -
             roots_[j] * column.cwiseProduct(roots_.tail(n - j));
  }
  gradient.setZero(size());
  covariance_.add_parameter_gradient(x_, inverse, gradient);
  gradient *= 0.5;
}

double Laplace::penalised(const Vector& alpha, const Vector& latent) const {
  return signs_.cwiseProduct(latent).unaryExpr(&log_logistic).sum() - 0.5 * alpha.dot(latent);
}

double Laplace::evaluate(const Vector& theta, Vector& gradient) {
  set_kernel(theta);
  // The last mode changes little with the kernel, so the first Newton step is taken from it, though
  // it is not K alpha for the new kernel. Should that step go wrong, it backs off toward zero.
  Vector around = latent_, misses;
  alpha_.setZero();
  latent_.setZero();
  double height = penalised(alpha_, latent_);
  for (int step = 0;; ++step) {
    if (step == 200) throw NumericalError("the Laplace approximation did not find its mode");
    misses = (-signs_.cwiseProduct(around)).unaryExpr(&logistic);
    precisions_ =
        misses.cwiseProduct(signs_.cwiseProduct(around).unaryExpr(&logistic)).cwiseMax(1e-100);
    factor_sites();
    Vector alpha = resolve(precisions_.cwiseProduct(around) + signs_.cwiseProduct(misses));
    Vector latent = matvec(k_, alpha);
    // Near the mode the factor at hand is nearly Newton's, and steps with it cost only O(n^2).
    const double moved = (latent - around).cwiseAbs().maxCoeff();
    for (int cheap = 0; cheap < 8 && moved < 0.7 && moved > 1e-7; ++cheap) {
      const Vector slope = signs_.cwiseProduct((-signs_.cwiseProduct(latent)).unaryExpr(&logistic));
      const Vector change = resolve(slope - alpha), effect = matvec(k_, change);
      alpha += change;
      latent += effect;
      if (effect.cwiseAbs().maxCoeff() < 1e-8) break;
    }
    const double slack = 1e-10 * (1.0 + std::abs(height));
    for (int halving = 0; halving < 40 && !(penalised(alpha, latent) > height - slack); ++halving) {
      alpha = 0.5 * (alpha + alpha_);
      latent = 0.5 * (latent + latent_);
    }
    const double gain = penalised(alpha, latent) - height;
    height += gain;
    alpha_ = alpha;
    around = latent_ = latent;
    // With a huge variance, rounding alone moves the latent values by more than the first test.
    if (moved < 1e-7 || (step > 0 && moved < 1e-3 && gain < 1e-3 * slack)) break;
  }

  const double value = height - 0.5 * cholesky_.log_determinant();
  // The determinant changes with the mode by -(1 - B^-1_ii)(1 - 2 p_i) / 2, and the mode with K.
  MatrixSpan inverse = cholesky_.invert();
  const Vector by_mode =
      -0.5 * (1.0 - inverse.diagonal().array()) * signs_.array() * (2.0 * misses.array() - 1.0);
  const Vector pushed = roots_.cwiseProduct(matvec(k_, by_mode));
  mirror_lower_triangle(inverse);
  contract(inverse, by_mode - roots_.cwiseProduct(matvec(inverse, pushed)), gradient);
  return value;
}

double ExpectationPropagation::evaluate(const Vector& theta, Vector& gradient) {
  set_kernel(theta);
  const Index n = x_.rows();
  // Marginal variances are found as (1 - B^-1_ii) / precision, which needs a precision above
  // rounding error. This floor is too slight to change anything else.
  const Vector floors = 1e-9 * k_.diagonal().cwiseMax(1e-100).cwiseInverse();
  if (shifts_.size() == 0) {
    precisions_.setConstant(0.3);
    shifts_ = 0.5 * signs_;
  }
  precisions_ = precisions_.cwiseMax(floors);

  Vector new_precisions(n), new_shifts(n);
  double damping = 0.9, last_change = kInfinity;
  for (int sweep = 0; sweep < 500; ++sweep) {
    factor_sites();
    alpha_ = resolve(shifts_);
    latent_ = matvec(k_, alpha_);
    double value = 0.5 * (shifts_.dot(latent_) - cholesky_.log_determinant()), change = 0.0;
    MatrixSpan inverse = cholesky_.invert();
    for (Index i = 0; i < n; ++i) {
      // The cavity is the marginal without its own site; the site then makes it match the moments
      // that the true likelihood would give.
      const double kept = inverse(i, i), tau = precisions_[i], nu = shifts_[i];
      const double variance = std::max(1.0 - kept, 0.0) / tau, cavity = variance / kept;
      const double centre = latent_[i] - cavity * alpha_[i], spread = std::sqrt(1.0 + cavity);
      const double z = signs_[i] * centre / spread;
      const LogCdf tail = normal_log_cdf(z);
      const double slope = signs_[i] * tail.slope / spread;
      const double bend = tail.slope * (z + tail.slope) / (1.0 + cavity);
      new_precisions[i] = std::max(bend / (1.0 - cavity * bend), floors[i]);
      new_shifts[i] = slope + new_precisions[i] * (centre + cavity * slope);
      value += tail.value - 0.5 * std::log(kept) +
               0.5 * kept * (centre * (tau * centre - 2.0 * nu) - cavity * nu * nu);
      change = std::max({change, variance * std::abs(new_precisions[i] - tau),
                         std::sqrt(variance) * std::abs(slope - alpha_[i])});
    }
    if (!std::isfinite(value)) break;
    if (change < 1e-6) {
      contract(inverse, Vector::Zero(n), gradient);
      return value;
    }
    damping = change < last_change ? std::min(1.05 * damping, 0.9) : std::max(0.7 * damping, 0.1);
    last_change = change;
    precisions_ += damping * (new_precisions - precisions_);
    shifts_ += damping * (new_shifts - shifts_);
  }
  shifts_.resize(0);
  throw NumericalError("expectation propagation did not converge; try inference='laplace'");
}

double expected_probit(double mean, double variance) {
  return normal_cdf(mean / std::sqrt(1.0 + variance));
}

double expected_logistic(double mean, double variance) {
  // It is the chance that a normal value exceeds a logistic one. The trapezium rule runs over
  // whichever is narrower, against which the other's distribution function is smooth.
  const double deviation = std::sqrt(variance);
  double total = 0.0, mass = 0.0;
  for (int node = -40; node <= 40; ++node) {
    const double at = (deviation < 1.8 ? 0.2 : 0.75) * node;
    const double weight = deviation < 1.8 ? std::exp(-0.5 * at * at) : logistic(at) * logistic(-at);
    total += weight * (deviation < 1.8 ? logistic(mean + deviation * at)
                                       : normal_cdf((mean - at) / deviation));
    mass += weight;
  }
  return total / mass;
}

}  // namespace gpfin
