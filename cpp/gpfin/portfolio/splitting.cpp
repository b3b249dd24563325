#include "gpfin/portfolio/splitting.hpp"

#include <cmath>

namespace gpfin {
namespace {

// Penalties, as multiples of the curvature along a row. An equality always binds, so it can be
// enforced hard.
constexpr double kOnGroups = 3.0, kOnEqualities = 10.0;
// Where the problem is nearly linear, this share of force / weight stands in for curvature.
constexpr double kLeastCurvature = 0.3;

double root_mean_square(const Vector& v) {
  return v.stableNorm() / std::sqrt(static_cast<double>(v.size()));
}

double largest(VectorView v) { return v.size() == 0 ? 0.0 : v.cwiseAbs().maxCoeff(); }

}  // namespace

Splitting::Splitting(const AllocationProblem& problem, const CovarianceRoot& risk)
    : problem_(problem),
      risk_(risk),
      weight_step_(problem),
      pull_(problem.mu + 2.0 * problem.ridge * problem.previous),
      weights_(problem.has_kinks() ? assets() : 0),
      groups_(problem.limits.groups.cols()) {
  choose_scales();
  exposures_ = typical_multiplier_ > 0.0 ? risk.exposures() : 0;
  penalties_.resize(size());
  stacked_.resize(size());
  update_.resize(assets(), groups_ + 2);
}

/// Every tolerance and penalty is relative to these scales, so units do not matter.
void Splitting::choose_scales() {
  const Limits& limits = problem_.limits;
  const auto n = static_cast<double>(assets());
  const double variance = risk_.variances().mean(), force = root_mean_square(pull_);
  const double curvature = 2.0 * problem_.ridge + problem_.risk_aversion * variance;
  const double at_ceiling = problem_.max_vol / std::sqrt(variance);

  // The least size that something holds the weights to, unless the limits force a larger one.
  double allowed = kInfinity, forced = 0.0;
  const auto allow = [&](double size) { allowed = size > 0.0 ? std::min(allowed, size) : allowed; };
  allow(force / curvature);
  allow(at_ceiling);
  allow(limits.max_leverage / std::sqrt(n));
  if (limits.lower.size() > 0) {
    allow(std::max(largest(limits.lower), largest(limits.upper)));
    forced = root_mean_square(limits.lower.cwiseMax(0.0).cwiseMin(limits.upper));
  }
  if (groups_ > 0) {
    const double sum = largest(limits.group_lower.cwiseMax(0.0).cwiseMin(limits.group_upper));
    forced = std::max(forced, sum / std::sqrt(n));
  }
  if (allowed == kInfinity) allowed = forced > 0.0 ? forced : 1.0;
  typical_weight_ = std::max(allowed, forced);
  typical_force_ = std::max({force, curvature * typical_weight_, problem_.trade_penalty});
  if (typical_force_ == 0.0) typical_force_ = 1.0;
  if (variance > 0.0) typical_multiplier_ = typical_force_ / (at_ceiling * variance);
}

void Splitting::stack(const Vector& x, Vector& out) const {
  out.head(weights_) = x.head(weights_);
  for (Index j = 0; j < groups_; ++j) out[weights_ + j] = problem_.limits.groups.col(j).dot(x);
  if (exposures_ > 0) risk_.expose(x, out.tail(exposures_));
}

void Splitting::add_unstacked(const Vector& y, Vector& out) const {
  out.head(weights_) += y.head(weights_);
  for (Index j = 0; j < groups_; ++j) out += y[weights_ + j] * problem_.limits.groups.col(j);
  if (exposures_ > 0) risk_.add_unexposed(y.tail(exposures_), 1.0, out);
}

void Splitting::apply_hessian(const Vector& x, Vector& out) const {
  out = 2.0 * problem_.ridge * x;
  if (problem_.risk_aversion > 0.0) risk_.add_product(x, problem_.risk_aversion, out);
}

void Splitting::set_penalties(double multiplier, double boost) {
  const Limits& limits = problem_.limits;
  const double linear = typical_force_ / typical_weight_;
  curvature_ = (problem_.risk_aversion + multiplier) * risk_.variances();
  curvature_.array() += 2.0 * problem_.ridge + kLeastCurvature * linear;
  penalties_.head(weights_) = curvature_.head(weights_);
  for (Index j = 0; j < groups_; ++j) {
    const double give = limits.groups.col(j).cwiseAbs2().cwiseQuotient(curvature_).sum();
    const double share = limits.group_lower[j] == limits.group_upper[j] ? kOnEqualities : kOnGroups;
    penalties_[weights_ + j] = give > 0.0 ? share / give : linear;
  }
  penalties_.tail(exposures_).setConstant(multiplier);
  penalties_ *= boost;
  give_ = penalties_.cwiseInverse();
  damping_ = std::max(damping_share_ * linear - 2.0 * problem_.ridge, 0.0);
}

void Splitting::project(const Vector& v, Vector& z, Vector& y) {
  const Limits& limits = problem_.limits;
  if (weights_ > 0) weight_step_.apply(v.head(weights_), give_.head(weights_), z.head(weights_));
  z.segment(weights_, groups_) =
      v.segment(weights_, groups_).cwiseMax(limits.group_lower).cwiseMin(limits.group_upper);
  z.tail(exposures_) =
      std::min(problem_.max_vol / v.tail(exposures_).norm(), 1.0) * v.tail(exposures_);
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
  factor(exposures_ > 0 ? penalties_[size() - 1] : 0.0, penalties_, groups_);
}

void Splitting::factor_newton(const Vector& v, const Vector& z) {
  // Each block adds A' diag(penalties) (I - J) A, with J the Jacobian of its proximal step.
  Index columns = 0;
  if (weights_ > 0) {
    const Vector& sides = weight_step_.free_sides();
    scratch_ = (sides.array() == 0.0).select(penalties_.head(weights_), 0.0);
    const double give = sides.cwiseAbs().dot(give_.head(weights_));
    if (weight_step_.leverage_binds() && give > 0.0)
      update_.col(columns++) = sides / std::sqrt(give);
  }
  for (Index j = 0, row = weights_; j < groups_; ++j, ++row)
    if (z[row] == problem_.limits.group_lower[j] || z[row] == problem_.limits.group_upper[j])
      update_.col(columns++) = std::sqrt(penalties_[row]) * problem_.limits.groups.col(j);
  double risk_weight = 0.0;
  if (const double norm = v.tail(exposures_).norm(); norm > problem_.max_vol) {
    const double penalty = penalties_[size() - 1], kept = problem_.max_vol / norm;
    risk_weight = penalty * (1.0 - kept);
    update_.col(columns).setZero();
    risk_.add_unexposed(v.tail(exposures_), std::sqrt(penalty * kept) / norm,
                        update_.col(columns++));
  }
  factor(risk_weight, scratch_, columns);
}

Vector Splitting::multipliers_at(const Allocation& start) const {
  Vector y(size()), gradient;
  stack(start.weights, y);
  y.head(weights_ + groups_).setZero();
  if (start.group_multipliers.size() == groups_)
    y.segment(weights_, groups_) = start.group_multipliers;
  y.tail(exposures_) *= start.multiplier;
  apply_hessian(start.weights, gradient);
  add_unstacked(y, gradient);
  y.head(weights_) = (pull_ - gradient).head(weights_);
  return y;
}

double Splitting::multiplier_in(const Vector& y) const {
  return y.tail(exposures_).norm() / problem_.max_vol;
}

void Splitting::measure(const Vector& x, const Vector& z, const Vector& y, Allocation& out) {
  Vector& w = out.weights;
  w = (weights_ > 0 ? z : x).head(assets());
  out.multiplier = multiplier_in(y);
  out.group_multipliers = y.segment(weights_, groups_);

  // Large positions that hedge each other leave rounding in proportion to their size, and not to
  // their sum. This share of the size keeps such rounding under the tolerance.
  constexpr double kGross = 1e-3;
  stack(w, stacked_);
  stacked_ -= z;
  const double gross_risk = std::sqrt(w.cwiseAbs2().dot(risk_.variances()));
  out.primal_residual =
      std::max(largest(stacked_.segment(weights_, groups_)) / std::max(largest(w), typical_weight_),
               stacked_.tail(exposures_).norm() / std::max(problem_.max_vol, kGross * gross_risk));

  apply_hessian(w, scratch_);
  scratch_ -= pull_;
  add_unstacked(y, scratch_);
  const double gross_force =
      (problem_.risk_aversion + out.multiplier) * largest(risk_.variances().cwiseProduct(w));
  out.dual_residual =
      largest(scratch_) / std::max({largest(pull_), typical_force_, kGross * gross_force,
                                    largest(y.head(weights_ + groups_))});
}

}  // namespace gpfin
