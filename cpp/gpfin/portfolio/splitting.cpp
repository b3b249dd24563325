#include "gpfin/portfolio/splitting.hpp"

#include <cmath>

namespace gpfin {
namespace {

// Penalties, as multiples of the curvature along a row. An equality always binds, so it can be
// enforced hard.
constexpr double kOnGroups = 3.0, kOnEqualities = 10.0;
// Where the problem is nearly linear, this share of force / weight stands in for curvature.
constexpr double kLeastCurvature = 0.3;

Vector pull_at_zero(const AllocationProblem& problem, const CovarianceRoot& risk) {
  Vector pull = problem.mu + 2.0 * problem.ridge * problem.previous;
  if (problem.benchmark.size() > 0 && problem.risk_aversion > 0.0)
    risk.add_product(problem.benchmark, problem.risk_aversion, pull);
  return pull;
}

}  // namespace

Splitting::Splitting(const AllocationProblem& problem, const CovarianceRoot& risk)
    : problem_(problem),
      risk_(risk),
      weight_step_(problem),
      pull_(pull_at_zero(problem, risk)),
      scales_(problem, risk, pull_),
      weights_(problem.has_kinks() ? assets() : 0),
      groups_(problem.limits.groups.cols()),
      exposures_(risk.exposures()),
      size_(weights_ + groups_) {
  const auto add_ball = [&](double radius, double Allocation::* multiplier, bool on_benchmark) {
    const double typical = scales_.multiplier_of(radius);
    if (typical == 0.0) return;
    balls_.push_back({radius, Vector::Zero(exposures_), multiplier, typical, typical, size_});
    if (on_benchmark) risk.expose(problem.benchmark, balls_.back().centre);
    size_ += exposures_;
  };
  add_ball(problem.max_vol, &Allocation::multiplier, false);
  add_ball(problem.max_tracking_error, &Allocation::tracking_multiplier, true);
  penalties_.resize(size_);
  stacked_.resize(size_);
  update_.resize(assets(), groups_ + 4);
}

void Splitting::stack(const Vector& x, Vector& out) const {
  out.head(weights_) = x.head(weights_);
  for (Index j = 0; j < groups_; ++j) out[weights_ + j] = problem_.limits.groups.col(j).dot(x);
  for (const Ball& ball : balls_) risk_.expose(x, out.segment(ball.first, exposures_));
}

void Splitting::add_unstacked(const Vector& y, Vector& out) const {
  out.head(weights_) += y.head(weights_);
  for (Index j = 0; j < groups_; ++j) out += y[weights_ + j] * problem_.limits.groups.col(j);
  for (const Ball& ball : balls_) risk_.add_unexposed(y.segment(ball.first, exposures_), 1.0, out);
}

void Splitting::apply_hessian(const Vector& x, Vector& out) const {
  out = 2.0 * problem_.ridge * x;
  if (problem_.risk_aversion > 0.0) risk_.add_product(x, problem_.risk_aversion, out);
}

void Splitting::set_penalties(double boost) {
  const Limits& limits = problem_.limits;
  const double linear = scales_.force / scales_.weight;
  double aversion = problem_.risk_aversion;
  for (const Ball& ball : balls_) {
    aversion += ball.penalty;
    penalties_.segment(ball.first, exposures_).setConstant(ball.penalty);
  }
  curvature_ = aversion * risk_.variances();
  curvature_.array() += 2.0 * problem_.ridge + kLeastCurvature * linear;
  penalties_.head(weights_) = curvature_.head(weights_);
  for (Index j = 0; j < groups_; ++j) {
    const double give = limits.groups.col(j).cwiseAbs2().cwiseQuotient(curvature_).sum();
    const double share = limits.group_lower[j] == limits.group_upper[j] ? kOnEqualities : kOnGroups;
    penalties_[weights_ + j] = give > 0.0 ? share / give : linear;
  }
  penalties_ *= boost;
  give_ = penalties_.cwiseInverse();
  damping_ = std::max(damping_share_ * linear - 2.0 * problem_.ridge, 0.0);
}

void Splitting::project(const Vector& v, Vector& z, Vector& y) {
  const Limits& limits = problem_.limits;
  if (weights_ > 0) weight_step_.apply(v.head(weights_), give_.head(weights_), z.head(weights_));
  z.segment(weights_, groups_) =
      v.segment(weights_, groups_).cwiseMax(limits.group_lower).cwiseMin(limits.group_upper);
  for (const Ball& ball : balls_) {
    offset_ = v.segment(ball.first, exposures_) - ball.centre;
    if (const double norm = offset_.norm(); norm > ball.radius)
      z.segment(ball.first, exposures_) = ball.centre + ball.radius / norm * offset_;
    else
      z.segment(ball.first, exposures_) = v.segment(ball.first, exposures_);
  }
  y = penalties_.cwiseProduct(v - z);
}

/// Factors H + damping I + risk_weight S + diag(diagonal) + U U', for the first columns of U.
void Splitting::factor(double risk_weight, const Vector& diagonal, Index columns) {
  diagonal_.setConstant(assets(), 2.0 * problem_.ridge + damping_);
  diagonal_.head(weights_) += diagonal.head(weights_);
  system_.factor(risk_, diagonal_, problem_.risk_aversion + risk_weight, update_.leftCols(columns));
}

void Splitting::factor_sweep() {
  for (Index j = 0; j < groups_; ++j)
    update_.col(j) = std::sqrt(penalties_[weights_ + j]) * problem_.limits.groups.col(j);
  double risk_weight = 0.0;
  for (const Ball& ball : balls_) risk_weight += penalties_[ball.first];
  factor(risk_weight, penalties_, groups_);
}

void Splitting::factor_newton(const Vector& v, const Vector& z) {
  // Each block adds A' diag(penalties) (I - J) A, with J the Jacobian of its proximal step.
  Index columns = 0;
  if (weights_ > 0) {
    scratch_ = (1.0 - weight_step_.slopes().array()).max(0.0) * penalties_.head(weights_).array();
    columns = weight_step_.write_coupling(give_.head(weights_), z.head(weights_), update_);
  }
  for (Index j = 0, row = weights_; j < groups_; ++j, ++row)
    if (z[row] == problem_.limits.group_lower[j] || z[row] == problem_.limits.group_upper[j])
      update_.col(columns++) = std::sqrt(penalties_[row]) * problem_.limits.groups.col(j);
  double risk_weight = 0.0;
  for (const Ball& ball : balls_) {
    offset_ = v.segment(ball.first, exposures_) - ball.centre;
    const double norm = offset_.norm();
    if (norm <= ball.radius) continue;
    const double penalty = penalties_[ball.first], kept = ball.radius / norm;
    risk_weight += penalty * (1.0 - kept);
    update_.col(columns).setZero();
    risk_.add_unexposed(offset_, std::sqrt(penalty * kept) / norm, update_.col(columns++));
  }
  factor(risk_weight, scratch_, columns);
}

Vector Splitting::multipliers_at(const Allocation& start) const {
  Vector y(size_), gradient;
  stack(start.weights, y);
  y.head(weights_ + groups_).setZero();
  if (start.group_multipliers.size() == groups_)
    y.segment(weights_, groups_) = start.group_multipliers;
  for (const Ball& ball : balls_) {
    auto block = y.segment(ball.first, exposures_);
    block = start.*ball.multiplier * (block - ball.centre);
  }
  apply_hessian(start.weights, gradient);
  add_unstacked(y, gradient);
  y.head(weights_) = (pull_ - gradient).head(weights_);
  return y;
}

void Splitting::measure(const Vector& x, const Vector& z, const Vector& y, Allocation& out) {
  Vector& w = out.weights;
  w = (weights_ > 0 ? z : x).head(assets());
  out.group_multipliers = y.segment(weights_, groups_);
  out.leverage_multiplier = weight_step_.prices().leverage;
  out.turnover_multiplier = weight_step_.prices().turnover;

  // Large positions that hedge each other leave rounding in proportion to their size, and not to
  // their sum. This share of the size keeps such rounding under the tolerance.
  constexpr double kGross = 1e-3;
  stack(w, stacked_);
  stacked_ -= z;
  const double gross_risk = std::sqrt(w.cwiseAbs2().dot(risk_.variances()));
  double miss = 0.0, force = std::max({largest(pull_), scales_.force, largest(y.head(weights_))});
  for (Index j = 0; j < groups_; ++j) {
    miss = std::max(miss, std::abs(stacked_[weights_ + j]) / scales_.loadings[j]);
    force = std::max(force, std::abs(y[weights_ + j]) * scales_.loadings[j]);
  }
  out.primal_residual = miss / std::max(largest(w), scales_.weight);
  double aversion = problem_.risk_aversion;
  for (const Ball& ball : balls_) {
    aversion += out.*ball.multiplier = y.segment(ball.first, exposures_).norm() / ball.radius;
    out.primal_residual =
        std::max(out.primal_residual, stacked_.segment(ball.first, exposures_).norm() /
                                          std::max(ball.radius, kGross * gross_risk));
  }

  apply_hessian(w, scratch_);
  scratch_ -= pull_;
  add_unstacked(y, scratch_);
  const double gross_force = aversion * risk_.variances().cwiseProduct(w).cwiseAbs().maxCoeff();
  out.dual_residual = largest(scratch_) / std::max(force, kGross * gross_force);
}

}  // namespace gpfin
