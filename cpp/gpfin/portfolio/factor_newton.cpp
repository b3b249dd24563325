#include "gpfin/portfolio/factor_newton.hpp"

#include <cmath>
#include <utility>

#include "gpfin/numerics/interrupt.hpp"

namespace gpfin {
namespace {

// The least curvature of an asset's problem, as a share of force / weight. Below the last, rounding
// in the prices would show in the weights.
constexpr double kFirstShare = 1e-2, kEnoughShare = 1e-4, kLastShare = 1e-5;
constexpr int kMostPriceSteps = 400, kMaxProbes = 40;
// Prices this many times the typical force mean that the limits conflict, or nearly do.
constexpr double kRunaway = 1e7;
// After a step that leaves this share of the error, the Hessian is near enough to serve again.
constexpr double kQuickGain = 0.02;
constexpr Index kTileRows = 192;

Vector or_zeros(const Vector& values, Index size) {
  return values.size() > 0 ? values : Vector::Zero(size);
}

Vector risk_of(const Vector& benchmark, const CovarianceRoot& risk) {
  Vector product = Vector::Zero(risk.assets());
  if (benchmark.size() > 0) risk.add_product(benchmark, 1.0, product);
  return product;
}

}  // namespace

FactorNewton::FactorNewton(const AllocationProblem& problem, const CovarianceRoot& risk,
                           const Allocation* warm_start)
    : problem_(problem),
      risk_(risk),
      terms_(problem),
      benchmark_(or_zeros(problem.benchmark, risk.assets())),
      benchmark_risk_(risk_of(problem.benchmark, risk)),
      specific_(or_zeros(risk.specific(), risk.assets())),
      fixed_pull_(problem.mu + 2.0 * problem.ridge * problem.previous),
      scales_(problem, risk, fixed_pull_ + problem.risk_aversion * benchmark_risk_),
      least_specific_(specific_.minCoeff()),
      most_volatility_(std::sqrt(risk.variances().maxCoeff())),
      factors_(problem.minds_risk() && scales_.variance > 0.0 ? risk.factor().cols() : 0),
      leverage_(factors_ + problem.limits.groups.cols()),
      turnover_(leverage_ + 1),
      ceiling_(leverage_ + 2),
      tracking_(leverage_ + 3) {
  for (Vector* vector : {&now_.weights, &now_.slopes, &next_.weights, &next_.slopes})
    vector->resize(risk.assets());
  set_limits();
  start(warm_start);
}

void FactorNewton::set_limits() {
  const Limits& requested = problem_.limits;
  const Index count = tracking_ + 1, groups = leverage_ - factors_;
  limits_ = {Vector::Zero(count), Vector::Zero(count), Vector::Zero(count), Vector::Zero(count)};
  limits_.lower.segment(factors_, groups) = requested.group_lower;
  limits_.upper.segment(factors_, groups) = requested.group_upper;
  limits_.lower.tail(4).setConstant(-kInfinity);
  // The value of a limit on risk is half the variance.
  limits_.upper.tail(4) << requested.max_leverage, requested.max_turnover,
      0.5 * problem_.max_vol * problem_.max_vol,
      0.5 * problem_.max_tracking_error * problem_.max_tracking_error;
  sizes_.setOnes(count);
  sizes_.head(factors_).setConstant(std::sqrt(scales_.variance));
  sizes_.segment(factors_, groups) = scales_.loadings;
  // A weight changes a variance by about the asset's volatility times the limit.
  for (const Index j : {ceiling_, tracking_})
    if (limits_.upper[j] < kInfinity && scales_.variance > 0.0)
      sizes_[j] = std::sqrt(2.0 * limits_.upper[j] * scales_.variance);
}

void FactorNewton::start(const Allocation* warm_start) {
  Vector& prices = limits_.prices;
  if (warm_start != nullptr) {
    if (warm_start->group_multipliers.size() == leverage_ - factors_)
      prices.segment(factors_, leverage_ - factors_) = warm_start->group_multipliers;
    prices.tail(4) << warm_start->leverage_multiplier, warm_start->turnover_multiplier,
        warm_start->multiplier, warm_start->tracking_multiplier;
    for (Index j = factors_; j <= tracking_; ++j)
      if (!std::isfinite(limits_.target(j))) prices[j] = 0.0;
  } else if (const double limit = std::min(problem_.max_vol, problem_.max_tracking_error);
             limit < kInfinity && scales_.variance > 0.0) {
    // The price at which uncorrelated assets with no other limit would just meet it.
    const auto variances = risk_.variances().array().max(1e-3 * scales_.variance);
    const double aversion = std::sqrt((fixed_pull_.array().square() / variances).sum()) / limit;
    prices[limit == problem_.max_vol ? ceiling_ : tracking_] =
        std::max(aversion - problem_.risk_aversion - 2.0 * problem_.ridge / scales_.variance, 0.0);
  }
  now_.weights = warm_start != nullptr ? warm_start->weights : problem_.previous;
  exposures_.setZero(factors_);
  if (warm_start != nullptr) {
    active_ = now_.weights - benchmark_;
    set_matmul(exposures_, risk_.factor().leftCols(factors_).transpose(), active_);
    prices.head(factors_) = (problem_.risk_aversion + on_risk(prices)) * exposures_;
  }
  step_.setZero(prices.size());
  pull_step_.setZero(risk_.assets());
  leans_on_risk_ = least_curvature(problem_.risk_aversion) < kEnoughShare &&
                   least_curvature(problem_.risk_aversion + on_risk(prices)) >= kEnoughShare;
  recentre(kFirstShare);
}

/// As a share of force / weight.
double FactorNewton::least_curvature(double aversion) const {
  return (2.0 * problem_.ridge + aversion * least_specific_) * scales_.weight / scales_.force;
}

/// Moves the centre to the weights, and lets the assets respond.
void FactorNewton::recentre(double share) {
  const double linear = scales_.force / scales_.weight, aversion = problem_.risk_aversion;
  const double curvature = least_curvature(aversion);
  share_ = share;
  damping_ =
      leans_on_risk_ || curvature >= kEnoughShare ? 0.0 : std::max(share - curvature, 0.0) * linear;
  // This one only keeps the factors' prices defined when risk has no price.
  if (aversion == 0.0)
    factor_damping_ = 1e-14 * linear / (scales_.variance > 0.0 ? risk_.variances().sum() : 1.0);
  centre_ = now_.weights;
  factor_centre_ = exposures_;
  set_pull(limits_.prices, pull_);
  pull_ += fixed_pull_ + damping_ * centre_ + aversion * specific_.cwiseProduct(benchmark_);
  respond(0.0, now_);
}

/// The part of the pull on each weight that is linear in the prices.
void FactorNewton::set_pull(const Vector& prices, Vector& pull) const {
  pull.setZero(risk_.assets());
  add_matmul(pull, risk_.factor().leftCols(factors_), prices.head(factors_), -1.0);
  for (Index j = factors_; j < leverage_; ++j)
    if (prices[j] != 0.0) pull -= prices[j] * problem_.limits.groups.col(j - factors_);
  // x'Sx = (x - b)'S(x - b) + 2 (S b)'x + a constant
  if (problem_.benchmark.size() > 0)
    pull +=
        on_risk(prices) * specific_.cwiseProduct(benchmark_) - prices[ceiling_] * benchmark_risk_;
}

/// The response to the prices at this `length` of the step.
void FactorNewton::respond(double length, Response& out) {
  const auto price = [&](Index j) { return limits_.prices[j] + length * step_[j]; };
  if (length > 0.0 && on_risk(step_) == 0.0) {
    out.give = now_.give;
  } else {
    const double aversion = problem_.risk_aversion + price(ceiling_) + price(tracking_);
    out.give = (2.0 * problem_.ridge + damping_ + aversion * specific_.array()).inverse();
  }
  aims_ = (pull_ + length * pull_step_).cwiseProduct(out.give);
  terms_.respond(aims_.data(), out.give.data(), {price(leverage_), price(turnover_)},
                 out.weights.data(), out.slopes.data());
  if (limits_.upper[leverage_] < kInfinity) out.leverage = out.weights.lpNorm<1>();
  if (limits_.upper[turnover_] < kInfinity)
    out.turnover = (out.weights - problem_.previous).lpNorm<1>();
}

/// Sets the limits' values, which less their targets are the dual's gradient, and the errors.
void FactorNewton::measure() {
  const Vector &weights = now_.weights, &prices = limits_.prices;
  const double aversion = problem_.risk_aversion + on_risk(prices),
               whole = aversion + factor_damping_;
  Vector& values = limits_.values;
  active_ = weights - benchmark_;
  set_matmul(exposures_, risk_.factor().leftCols(factors_).transpose(), active_);
  implied_ = (prices.head(factors_) + factor_damping_ * factor_centre_) / whole;
  values.head(factors_) = exposures_ - implied_;
  set_matmul(values.segment(factors_, leverage_ - factors_), problem_.limits.groups.transpose(),
             weights);
  active_variance_ = active_.cwiseAbs2().dot(specific_) + exposures_.squaredNorm();
  variance_ = active_variance_;
  if (problem_.benchmark.size() > 0) variance_ += benchmark_risk_.dot(active_ + weights);
  values.tail(4) << now_.leverage, now_.turnover, 0.5 * variance_, 0.5 * active_variance_;

  const double weight = std::max(largest(weights), scales_.weight);
  double force = std::max(scales_.force, largest(fixed_pull_));
  primal_error_ = 0.0;
  for (Index j = factors_; j <= tracking_; ++j) {
    const double size = j >= ceiling_    ? 2.0 * limits_.upper[j]
                        : j >= leverage_ ? std::max(weight, values[j])
                                         : weight * sizes_[j];
    primal_error_ = std::max(primal_error_, std::abs(values[j] - limits_.target(j)) / size);
    force = std::max(force, std::abs(prices[j]) * sizes_[j]);
  }
  const double mismatch = values.head(factors_).norm();
  factor_error_ = aversion * mismatch * most_volatility_ / force;
  proximal_error_ =
      damping_ > 0.0 ? damping_ * (weights - centre_).cwiseAbs().maxCoeff() / force : 0.0;
  // A step in a price of risk moves the factors' prices in proportion, and this is its slope then.
  values.tail(2).array() -= 0.5 * mismatch * mismatch;
}

/// Minus the dual's Hessian in these prices: Z'Z over the assets that respond, where Z has their
/// loadings on each price, times the root of their response to a force.
Matrix FactorNewton::response_of(const Positions& priced) {
  const Index n = risk_.assets(), count = static_cast<Index>(priced.size());
  const Index* price = priced.data();
  Matrix response = Matrix::Zero(count, count);
  tile_.resize(std::min(kTileRows, (n + 3) / 4 * 4), count);
  Index assets[kTileRows + 1];
  double roots[kTileRows + 1];
  for (Index next = 0; next < n;) {
    Index rows = 0;
    for (; next < n && rows < tile_.rows(); ++next) {
      assets[rows] = next;
      roots[rows] = now_.slopes[next] * now_.give[next];
      rows += now_.slopes[next] > 0.0;
    }
    for (; rows % 4 != 0; ++rows) assets[rows] = 0, roots[rows] = 0.0;
    for (Index row = 0; row < rows; ++row) roots[row] = std::sqrt(roots[row]);
    const bool in_a_row = rows > 0 && assets[rows - 1] == assets[0] + rows - 1;
    for (Index column = 0; column < count; ++column) {
      const auto fill = [&, out = &tile_(0, column)](auto loading) {
        if (in_a_row)
          for (Index row = 0; row < rows; ++row) out[row] = roots[row] * loading(assets[0] + row);
        else
          for (Index row = 0; row < rows; ++row) out[row] = roots[row] * loading(assets[row]);
      };
      const double *weights = now_.weights.data(), *previous = problem_.previous.data();
      if (const Index j = price[column]; j == leverage_) {
        fill([&](Index i) { return std::copysign(1.0, weights[i]); });
      } else if (j == turnover_) {
        fill([&](Index i) { return std::copysign(1.0, weights[i] - previous[i]); });
      } else if (j >= ceiling_) {
        const double *specific = specific_.data(), *active = active_.data();
        const double *shift = benchmark_risk_.data(), share = j == ceiling_ ? 1.0 : 0.0;
        fill([=](Index i) { return specific[i] * active[i] + share * shift[i]; });
      } else {
        const double* loadings = j < factors_ ? risk_.factor().col(j).data()
                                              : problem_.limits.groups.col(j - factors_).data();
        fill([loadings](Index i) { return loadings[i]; });
      }
    }
    add_column_products(response, tile_.topRows(rows));
  }
  mirror_lower_triangle(response);
  // The loadings on a price of risk also have the factors' part of S (x - b).
  for (Index i = factors_; i < count; ++i) {
    if (price[i] < ceiling_) continue;
    const double rounding = 1e-13 * response(i, i);
    for (Index j = 0; j < factors_; ++j) response.col(i) += implied_[j] * response.col(j);
    const double diagonal = response(i, i) + response.col(i).head(factors_).dot(implied_);
    response.row(i) = response.col(i).transpose().eval();
    response(i, i) = std::max(diagonal, 0.0) + rounding;
  }
  return response;
}

double FactorNewton::slope_along_step() const {
  double slope = 0.0;
  for (Index j = 0; j <= tracking_; ++j) {
    if (step_[j] == 0.0) continue;
    const double side = limits_.prices[j] != 0.0 ? limits_.prices[j] : step_[j];
    slope += step_[j] * (limits_.values[j] - (side > 0.0 ? limits_.upper[j] : limits_.lower[j]));
  }
  return slope;
}

/// Sets the step, and returns the dual's slope along it. With `as_before`, the last Hessian may
/// serve.
double FactorNewton::choose_step(bool as_before) {
  Positions priced;
  for (Index j = 0; j <= tracking_; ++j)
    if (limits_.prices[j] != 0.0 || limits_.lower[j] == limits_.upper[j] ||
        limits_.values[j] != limits_.target(j))
      priced.push_back(j);
  if (priced.empty()) return 0.0;
  if (!as_before || priced != priced_) response_ = response_of(priced_ = priced);
  Matrix response = response_;
  const double whole = problem_.risk_aversion + on_risk(limits_.prices) + factor_damping_;
  const double caution = caution_ * std::min(primal_error_, 1.0);
  const Index* price = priced.data();
  response.diagonal().head(factors_).array() += 1.0 / whole;
  for (Index i = factors_; i < response.rows(); ++i) {
    // Were no asset to respond, a price would move by about its typical size.
    const Index j = price[i];
    double give = sizes_[j] * sizes_[j] * scales_.weight / scales_.force;
    if (j >= ceiling_) give = std::min(give, 0.1 * limits_.upper[j] / whole);
    response(i, i) += 1e-13 * response(i, i) + caution * give + 1e-200;
    // While the factors' prices are far out, so is the risk, and its own price had better wait.
    if (j >= ceiling_) response(i, i) += 10.0 * limits_.values.head(factors_).squaredNorm() / whole;
  }

  // 1 / volatility is nearly linear in its price, where the variance is not, so the first try aims
  // by it. If that does not go uphill, Newton's own step does.
  double slope = 0.0;
  for (const bool bold : {true, false}) {
    PricedLimits some = limits_.among(priced);
    for (Index i = factors_; bold && i < response.rows(); ++i)
      if (price[i] >= ceiling_) {
        const double ratio = std::clamp(some.values[i] / some.upper[i], 0.01, 100.0);
        const double stretch = 2.0 * ratio / (1.0 + std::sqrt(ratio));
        some.upper[i] = some.values[i] - stretch * (some.values[i] - some.upper[i]);
      }
    const Vector& change = price_step_.solve(some, response);
    step_.setZero();
    for (Index i = 0; i < response.rows(); ++i) step_[price[i]] = change[i];
    // As the price of risk vanishes, so must those of the factors.
    const double kept =
        (problem_.risk_aversion + factor_damping_ + (limits_.prices[ceiling_] + step_[ceiling_]) +
         (limits_.prices[tracking_] + step_[tracking_])) /
        whole;
    if (bold && kept < 0.1 && !leans_on_risk_) step_.head(factors_) *= kept;
    slope = slope_along_step();
    if (price[response.rows() - 1] < ceiling_ ||
        slope > 0.1 * step_.head(factors_).squaredNorm() / whole)
      break;
  }
  if (const double fall = -on_risk(step_) / whole; leans_on_risk_ && fall > 0.9) {
    step_ *= 0.9 / fall;
    slope *= 0.9 / fall;
  }
  step_.head(factors_) += on_risk(step_) * implied_;
  set_pull(step_, pull_step_);
  return slope;
}

FactorNewton::Probe FactorNewton::probe(double length, double first_slope) {
  // All is measured as a change from the start of the step, since the dual's own value cancels.
  respond(length, next_);
  const double more_risk = on_risk(step_);
  const auto moves = next_.weights.array() - now_.weights.array();
  double bend = -(moves * pull_step_.array()).sum() +
                step_[leverage_] * (next_.leverage - now_.leverage) +
                step_[turnover_] * (next_.turnover - now_.turnover);
  if (more_risk != 0.0)
    bend += 0.5 * more_risk *
            (moves * specific_.array() * (next_.weights.array() + now_.weights.array())).sum();
  // The old weights were the best for the old prices, by at least the curvature's margin.
  const double curvature = 2.0 * problem_.ridge + damping_;
  const double aversion = problem_.risk_aversion + on_risk(limits_.prices);
  double margin = 0.5 * (moves.square() * (curvature + aversion * specific_.array())).sum();
  if (factors_ > 0) {
    const double whole = aversion + factor_damping_;
    const double reach = length / std::max(whole + length * more_risk, 1e-16 * whole);
    const double squares = (step_.head(factors_) - more_risk * implied_).squaredNorm();
    bend -= reach * squares * (1.0 - 0.5 * more_risk * reach);
    margin += 0.5 * whole * reach * reach * squares;
  }
  for (Index j = factors_; j < leverage_; ++j) {
    const double price = limits_.prices[j];
    if (price * (price + length * step_[j]) >= 0.0) continue;
    const double width = limits_.upper[j] - limits_.lower[j];
    bend -= std::abs(step_[j]) * width;
    margin += std::abs(price) * width;
  }
  return {first_slope + bend, length * (first_slope + bend) + margin};
}

/// Returns a length at which the dual has gained, and leaves `next_` there.
double FactorNewton::search_line(double first_slope) {
  double low = 0.0, high = 1.0, at_low = first_slope, at_high = 0.0, length = 1.0;
  for (int tries = 0, last_side = 0;; ++tries) {
    const Probe at = probe(length, first_slope);
    const bool gains = at.gain >= 0.05 * length * first_slope;
    if (tries == 0)
      caution_ = std::clamp(caution_ * (at.slope > 0.1 * first_slope ? 0.1 : 1.0), 1e-12, 1e3);
    if ((gains && (tries == 0 || at.slope <= 0.5 * first_slope)) || tries == kMaxProbes) break;
    // Regula falsi, halving the slope at an end that has stayed twice.
    const int side = at.slope > 0.0 ? -1 : 1;
    (side < 0 ? low : high) = length;
    (side < 0 ? at_low : at_high) = at.slope;
    if (side == last_side) (side < 0 ? at_high : at_low) *= 0.5;
    last_side = side;
    const double share = at_low / (at_low - at_high);
    length = low + (high - low) * (share > 0.05 ? std::min(share, 0.95) : 0.05);
  }
  if (length < 0.2) caution_ = std::min(caution_ * 4.0, 1e3);
  return length;
}

Allocation FactorNewton::run(const SolverSettings& settings) {
  const int most = std::min(settings.max_iterations, kMostPriceSteps);
  double last_error = 0.0;
  for (int steps = 0, rounds = 0;;) {
    if (leans_on_risk_ &&
        least_curvature(problem_.risk_aversion + on_risk(limits_.prices)) < kEnoughShare) {
      leans_on_risk_ = false;
      recentre(kFirstShare);
    }
    measure();
    const double error = std::max(primal_error_, factor_error_);
    if (std::max(error, proximal_error_) <= settings.tolerance) return answer(steps, true);
    const double highest = largest(limits_.prices.cwiseProduct(sizes_));
    if (steps == most || rounds == kMostPriceSteps || !(highest < kRunaway * scales_.force) ||
        !std::isfinite(error + active_variance_))
      return answer(steps, false);
    if (error <= std::max(0.1 * proximal_error_ / share_, settings.tolerance) && error < 0.1) {
      ++rounds;
      recentre(std::max(0.1 * share_, kLastShare));
      if (rounds % 2 == 1) continue;
      measure();
    }
    poll_interrupt();
    ++steps;
    const double slope = choose_step(error < kQuickGain * std::min(last_error, 1.0));
    // The assets' curvature moves with the prices of risk.
    const double aversion = problem_.risk_aversion + on_risk(limits_.prices);
    last_error = std::abs(on_risk(step_)) > kQuickGain * aversion ? 0.0 : error;
    if (!(slope > 0.0)) continue;
    const double length = search_line(slope);
    limits_.prices += length * step_;
    limits_.prices.tail(4) = limits_.prices.tail(4).cwiseMax(0.0);
    pull_ += length * pull_step_;
    std::swap(now_, next_);
  }
}

Allocation FactorNewton::answer(int iterations, bool converged) {
  const Vector& prices = limits_.prices;
  Allocation out;
  out.status = converged ? AllocationStatus::optimal : AllocationStatus::not_converged;
  out.forces = pull_ - now_.weights.cwiseQuotient(now_.give);
  out.weights = std::move(now_.weights);
  out.volatility = std::sqrt(std::max(variance_, 0.0));
  out.tracking_error = std::sqrt(active_variance_);
  if (factors_ == 0 || problem_.benchmark.size() > 0) measure_risk(problem_, risk_, out);
  out.group_multipliers = prices.segment(factors_, leverage_ - factors_);
  out.leverage_multiplier = prices[leverage_];
  out.turnover_multiplier = prices[turnover_];
  out.multiplier = prices[ceiling_];
  out.tracking_multiplier = prices[tracking_];
  out.iterations = iterations;
  out.primal_residual = primal_error_;
  out.dual_residual = std::max(factor_error_, proximal_error_);
  return out;
}

}  // namespace gpfin
