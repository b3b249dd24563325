#include "gpfin/numerics/quasi_newton.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"

namespace gpfin {
namespace {
constexpr int kMaxTrials = 20;
constexpr double kSufficientDecrease = 1e-4;
constexpr double kStillSteep = 0.9;
}  // namespace

/// Solves H d = -g over the free variables by LDL'. False if H has lost its definiteness.
bool QuasiNewton::find_direction() {
  const Index n = gradient_.size();
  for (Index j = 0; j < n; ++j) {
    for (Index i = j; i < n; ++i) factor_(i, j) = free_[i] && free_[j] ? hessian_(i, j) : i == j;
    direction_[j] = free_[j] ? -gradient_[j] : 0.0;
  }
  for (Index j = 0; j < n; ++j) {
    if (!(factor_(j, j) > 0.0)) return false;
    const double inverse = 1.0 / factor_(j, j);
    for (Index k = j + 1; k < n; ++k) {
      const double multiple = factor_(k, j) * inverse;
      for (Index i = k; i < n; ++i) factor_(i, k) -= multiple * factor_(i, j);
      direction_[k] -= multiple * direction_[j];
    }
  }
  for (Index j = n - 1; j >= 0; --j) {
    for (Index i = j + 1; i < n; ++i) direction_[j] -= factor_(i, j) * direction_[i];
    direction_[j] /= factor_(j, j);
  }
  return true;
}

void QuasiNewton::update_hessian(bool first) {
  double curvature = step_.dot(change_);
  if (first && curvature > 0.0) hessian_.diagonal().setConstant(curvature / step_.squaredNorm());
  curved_.noalias() = hessian_.lazyProduct(step_);
  const double expected = step_.dot(curved_);
  if (!(expected > 0.0)) return;
  if (curvature < 0.2 * expected) {
    // Powell's damping keeps the estimate positive definite where the function is not convex.
    const double share = 0.8 * expected / (expected - curvature);
    change_ = share * change_ + (1.0 - share) * curved_;
    curvature = 0.2 * expected;
  }
  for (Index j = 0; j < step_.size(); ++j)
    hessian_.col(j) += change_[j] / curvature * change_ - curved_[j] / expected * curved_;
}

QuasiNewtonResult QuasiNewton::minimize(const Objective& objective, const Vector& lower,
                                        const Vector& upper, Vector& x, Matrix* curvature) {
  const Index n = x.size();
  for (Vector* v : {&gradient_, &direction_, &trial_gradient_, &next_gradient_}) v->resize(n);
  factor_.resize(n, n);
  QuasiNewtonResult result;
  const auto evaluate = [&](const Vector& point, Vector& gradient) {
    const double value = objective(point, gradient);
    return std::isfinite(value) && gradient.allFinite() ? value : kInfinity;
  };

  x = x.cwiseMax(lower).cwiseMin(upper);
  result.value = evaluate(x, gradient_);
  if (result.value == kInfinity) return result;

  // While no curvature is known, the step is down the gradient.
  bool fresh = curvature == nullptr || curvature->size() == 0;
  if (!fresh) hessian_ = *curvature;
  bool trusted = settings_.trust_curvature && !fresh;  // Until a step gains more than it promised.
  if (fresh && settings_.curvature_guess.size() == n) {
    hessian_.setZero(n, n);
    for (Index k = 0; k < n; ++k) hessian_(k, k) = settings_.curvature_guess[k];
    fresh = false;
  }
  double gain = kInfinity;
  for (int iteration = 0; iteration < settings_.max_iterations; ++iteration) {
    poll_interrupt();
    free_ = (x.array() > lower.array() || gradient_.array() < 0.0) &&
            (x.array() < upper.array() || gradient_.array() > 0.0) && lower.array() < upper.array();
    const double steepest = free_.select(gradient_.array().abs(), 0.0).maxCoeff();
    if (steepest <= settings_.gradient_tolerance) {
      result.converged = true;
      break;
    }
    if (fresh || !find_direction()) {
      fresh = true;
      hessian_ = steepest / settings_.first_step * Matrix::Identity(n, n);
      find_direction();
    }
    const double promised = -0.5 * gradient_.dot(direction_);
    if (promised <= settings_.value_tolerance &&
        ((trusted && !fresh) || gain <= settings_.value_tolerance)) {
      result.converged = true;
      break;
    }

    // Search along the projected path: back off until the value falls, go on while it falls fast.
    const double longest = settings_.max_step / direction_.cwiseAbs().maxCoeff();
    double length = std::min(1.0, longest), next_value = result.value;
    bool moved = false;
    for (int attempt = 0; attempt < kMaxTrials; ++attempt) {
      trial_ = (x + length * direction_).cwiseMax(lower).cwiseMin(upper);
      step_ = trial_ - x;
      const double slope = gradient_.dot(step_);
      if (moved && trial_ == next_) break;
      if (slope >= 0.0) {  // The bounds have bent the path uphill.
        if (moved) break;
        length *= 0.25;
        continue;
      }
      const double value = evaluate(trial_, trial_gradient_);
      if (value < next_value && value <= result.value + kSufficientDecrease * slope) {
        const bool steep = trial_gradient_.dot(step_) < kStillSteep * slope;
        const bool backed_off = attempt > 0 && !moved;
        moved = true;
        next_value = value;
        next_.swap(trial_);
        next_gradient_.swap(trial_gradient_);
        if (!steep || backed_off || length >= longest) break;
        length = std::min(3.0 * length, longest);
      } else if (moved || -slope < 0.1 * settings_.value_tolerance) {
        break;
      } else {
        length *= std::clamp(-0.5 * slope / (value - result.value - slope), 0.1, 0.5);
      }
    }
    if (!moved) {
      result.converged = fresh;  // Not even the gradient leads down: only rounding is left.
      if (fresh) break;
      fresh = true;
      continue;
    }
    step_ = next_ - x;
    change_ = free_.select(next_gradient_ - gradient_, 0.0);
    update_hessian(fresh);
    fresh = false;
    gain = result.value - next_value;
    trusted = trusted && gain < 1.5 * promised;
    result.value = next_value;
    x = next_;
    gradient_.swap(next_gradient_);
  }
  if (curvature != nullptr) *curvature = fresh ? Matrix() : hessian_;
  return result;
}

}  // namespace gpfin
