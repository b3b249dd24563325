#include "gpfin/acquisition/warp.hpp"

#include <cmath>
#include <utility>

namespace gpfin {

Warp::Warp(const Vector& losses, double bend) : a_(std::expm1(bend)) {
  require(losses.size() > 1 && losses.allFinite() && losses.minCoeff() < losses.maxCoeff(),
          "a warp needs finite losses that differ");
  require(std::abs(bend) < 30.0, "the bend must lie between -30 and 30");
  size_ = losses.cwiseAbs().maxCoeff();  // Dividing by it first keeps the range finite.
  lowest_ = losses.minCoeff() / size_;
  range_ = losses.maxCoeff() / size_ - lowest_;

  const Index n = losses.size();
  values_.resize(n);
  by_bend_.resize(n);
  for (Index i = 0; i < n; ++i) {
    const double u = (losses[i] / size_ - lowest_) / range_, slope = 1.0 / (1.0 + a_ * u);
    values_[i] = bent(u);
    by_bend_[i] = (1.0 + a_) * (std::abs(a_) < 1e-6 ? -0.5 * u * u : (u * slope - values_[i]) / a_);
    log_jacobian_ -= a_ * values_[i];
    log_jacobian_by_bend_ -= (1.0 + a_) * u * slope;
  }
  const auto count = static_cast<double>(n);
  centre_ = values_.mean();
  values_.array() -= centre_;
  spread_ = std::sqrt(values_.squaredNorm() / count);
  values_ /= spread_;
  by_bend_ = (by_bend_.array() - by_bend_.mean()) / spread_;
  const double stretch = by_bend_.dot(values_) / count;  // Of the spread, in logarithms.
  by_bend_ -= stretch * values_;
  log_jacobian_ -= count * std::log(spread_);
  log_jacobian_by_bend_ -= count * stretch;

  Index worst;
  const double lift = 0.5 * values_.maxCoeff(&worst), lift_by_bend = 0.5 * by_bend_[worst];
  centre_ += lift * spread_;
  values_.array() -= lift;
  by_bend_.array() -= lift_by_bend;
}

double Warp::bent(double unit) const { return a_ == 0.0 ? unit : std::log1p(a_ * unit) / a_; }

double Warp::apply(double loss) const {
  const double unit = (loss / size_ - lowest_) / range_, inside = std::clamp(unit, 0.0, 1.0);
  return (bent(inside) + (unit - inside) / (1.0 + a_ * inside) - centre_) / spread_;
}

double Warp::invert(double value) const {
  const double curved = value * spread_ + centre_, inside = std::clamp(curved, 0.0, bent(1.0));
  const double unit = a_ == 0.0 ? inside : std::expm1(a_ * inside) / a_;
  return ((unit + (curved - inside) * (1.0 + a_ * unit)) * range_ + lowest_) * size_;
}

WarpedEvidence::WarpedEvidence(KernelPtr kernel, Matrix inputs, const Vector& losses)
    : model_(std::move(kernel), std::move(inputs), losses, Backend::serial), losses_(losses) {}

double WarpedEvidence::evaluate(const Vector& theta, Vector& gradient) {
  require(theta.size() == size(), "theta needs one entry per hyperparameter, and the bend");
  const Index last = size() - 1;
  const Warp warp(losses_, theta[last]);
  model_.y = warp.values();
  const double value = log_likelihood_and_gradient(model_, theta.head(last), usual_);
  gradient.resize(size());
  gradient << usual_, warp.log_jacobian_by_bend() -
                          model_.alpha.col(0).head(losses_.size()).dot(warp.values_by_bend());
  return value + warp.log_jacobian();
}

}  // namespace gpfin
