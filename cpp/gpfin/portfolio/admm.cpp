#include "gpfin/portfolio/admm.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"

namespace gpfin {
namespace {

constexpr double kRelaxation = 1.5;
constexpr int kSweepsBetweenChecks = 5, kMaxPenaltyChanges = 10;
// Slow sweeps give way to Newton's method once they are this near, or this many.
constexpr double kNearEnough = 1e-2;
constexpr int kMaxSlowSweeps = 60;
constexpr double kBoostStep = 10.0, kMaxBoost = 1e8;
constexpr int kMaxNewtonStepsInRound = 50;

/// About how many sweeps cost as much as finishing by Newton's method, which factorises.
double sweeps_worth_newton(Index assets) { return 20.0 + 0.1 * static_cast<double>(assets); }

double sane_penalty(const Splitting::Ball& ball, double wanted) {
  return std::clamp(wanted, 1e-2 * ball.typical, 1e3 * ball.typical);
}

}  // namespace

Admm::Admm(const AllocationProblem& problem, const CovarianceRoot& risk,
           const SolverSettings& settings, const Allocation* warm_start)
    : splitting_(problem, risk),
      settings_(settings),
      x_(Vector::Zero(splitting_.assets())),
      z_(Vector::Zero(splitting_.size())),
      y_(z_),
      v_(z_),
      trial_(z_),
      stacked_step_(z_) {
  if (warm_start != nullptr) {
    x_ = warm_start->weights;
    y_ = splitting_.multipliers_at(*warm_start);
    for (Splitting::Ball& ball : splitting_.balls())
      ball.penalty = sane_penalty(ball, warm_start->*ball.multiplier);
  }
  splitting_.set_penalties(boost_);
  splitting_.stack(x_, v_);
  v_ += y_.cwiseProduct(splitting_.inverse_penalties());
  splitting_.project(v_, z_, y_);
}

double Admm::measure() {
  splitting_.measure(x_, z_, y_, answer_);
  residual_ = std::max(answer_.primal_residual, answer_.dual_residual);
  if (!x_.allFinite() || !y_.allFinite() || std::isnan(residual_))
    throw NumericalError("the allocation overflowed; bring its inputs nearer to 1 in size");
  return residual_;
}

void Admm::sweep() {
  ++answer_.iterations;
  trial_ = splitting_.penalties().cwiseProduct(z_) - y_;
  x_ = splitting_.pull() + splitting_.damping() * x_;
  splitting_.add_unstacked(trial_, x_);
  splitting_.solve(x_);
  splitting_.stack(x_, v_);
  v_ =
      kRelaxation * v_ + (1.0 - kRelaxation) * z_ + y_.cwiseProduct(splitting_.inverse_penalties());
  splitting_.project(v_, z_, y_);
}

/// Convergence is fastest with each ball's penalty near its multiplier.
bool Admm::adapt_penalties() {
  bool changed = false;
  for (Splitting::Ball& ball : splitting_.balls()) {
    const double wanted =
        sane_penalty(ball, std::max(answer_.*ball.multiplier, 0.1 * ball.penalty));
    if (wanted >= 0.5 * ball.penalty && wanted <= 2.0 * ball.penalty) continue;
    ball.penalty = wanted;
    changed = true;
  }
  if (!changed) return false;
  splitting_.set_penalties(boost_);
  splitting_.factor_sweep();
  return true;
}

void Admm::sweep_while_quick() {
  splitting_.factor_sweep();
  for (int changes = 0; may_iterate();) {
    poll_interrupt();
    for (int count = 0; count < kSweepsBetweenChecks && may_iterate(); ++count) sweep();
    const double before = residual_;
    if (measure() <= settings_.tolerance) return;
    if (changes < kMaxPenaltyChanges && adapt_penalties()) {
      ++changes;
      continue;
    }
    const double gain = std::log(before / residual_) / kSweepsBetweenChecks;
    const bool quick =
        std::log(residual_ / settings_.tolerance) < sweeps_worth_newton(x_.size()) * gain;
    if (!quick && (residual_ < kNearEnough || answer_.iterations >= kMaxSlowSweeps)) return;
  }
}

/// The length of `step_` near which the Lagrangian is least. It is convex, so its slope along the
/// step rises, and slopes keep their accuracy where values would cancel. Leaves z and y there.
double Admm::search_line() {
  const double smooth_slope = smooth_.dot(step_), curvature = curved_step_.dot(step_);
  const double first = smooth_slope + y_.dot(stacked_step_);
  double low = 0.0, high = 1.0, at_low = first, at_high = 0.0, length = 1.0;
  for (int tries = 0, last_side = 0;; ++tries) {
    trial_ = v_ + length * stacked_step_;
    splitting_.project(trial_, z_, y_);
    const double slope = smooth_slope + length * curvature + y_.dot(stacked_step_);
    const bool flat = slope <= -1e-3 * first && (tries == 0 || slope >= 0.1 * first);
    if (flat || !(first < 0.0) || tries == 60) return length;
    // Regula falsi, halving the slope at an end that has stayed twice.
    const int side = slope < 0.0 ? -1 : 1;
    (side < 0 ? low : high) = length;
    (side < 0 ? at_low : at_high) = slope;
    if (side == last_side) (side < 0 ? at_high : at_low) *= 0.5;
    last_side = side;
    length = low + (high - low) * at_low / (at_low - at_high);
  }
}

void Admm::minimise_lagrangian(double tolerance) {
  splitting_.stack(x_, v_);
  v_ += y_.cwiseProduct(splitting_.inverse_penalties());
  splitting_.project(v_, z_, y_);
  splitting_.apply_hessian(x_, smooth_);
  smooth_ -= splitting_.pull();
  for (int count = 0; count < kMaxNewtonStepsInRound && may_iterate(); ++count) {
    step_ = smooth_;
    splitting_.add_unstacked(y_, step_);
    if (count > 0 && step_.cwiseAbs().maxCoeff() <= tolerance) return;
    ++answer_.iterations;
    splitting_.factor_newton(v_, z_);
    step_ = -step_;
    splitting_.solve(step_);
    splitting_.stack(step_, stacked_step_);
    splitting_.apply_hessian(step_, curved_step_);
    curved_step_ += splitting_.damping() * step_;
    const double length = search_line();
    x_ += length * step_;
    v_.swap(trial_);
    smooth_ += length * curved_step_;
    if (step_.norm() <= 1e-13 * x_.norm()) return;
  }
}

Admm::Outcome Admm::run() {
  if (boost_ == 1.0) {
    sweep_while_quick();
    boost_ = kBoostStep;
  }
  for (int slow_rounds = 0; residual_ > settings_.tolerance;) {
    if (!may_iterate()) return Outcome::exhausted;
    if (slow_rounds == 2) return Outcome::stalled;
    const double before = residual_;
    splitting_.set_penalties(boost_);
    minimise_lagrangian(std::max(1e-3 * std::min(residual_, 1.0), 0.3 * settings_.tolerance) *
                        splitting_.scales().force);
    measure();
    slow_rounds = residual_ > 0.5 * before ? slow_rounds + 1 : 0;
    if (answer_.dual_residual > 10.0 * answer_.primal_residual && slow_rounds > 0) {
      // Either the penalties magnify rounding in the multipliers, or the damping holds x back.
      boost_ = std::max(boost_ / kBoostStep, kBoostStep);
      splitting_.ease_damping();
    } else if (answer_.primal_residual > std::max(1e-3 * before, settings_.tolerance)) {
      boost_ = std::min(boost_ * kBoostStep, kMaxBoost);
    }
  }
  return Outcome::converged;
}

bool Admm::proves_infeasible() const {
  // y is normal to the constraints at z, so feasible weights x have (A'y)'x <= y'z.
  Vector unstacked = Vector::Zero(x_.size());
  splitting_.add_unstacked(y_, unstacked);
  const double sane = 1e3 * std::max(x_.cwiseAbs().maxCoeff(), splitting_.scales().weight);
  const double rounding = 1e-12 * y_.cwiseProduct(z_).lpNorm<1>();
  return y_.dot(z_) + rounding < -sane * unstacked.lpNorm<1>();
}

}  // namespace gpfin
