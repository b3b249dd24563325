#include "gpfin/portfolio/active_set.hpp"

#include <cmath>

namespace gpfin {
namespace {

constexpr int kMostAssets = 64, kMostGroups = 8, kMostRows = kMostAssets + kMostGroups;
constexpr int kBoldGuesses = 6, kMostGuesses = 40;

/// The conditions of optimality for the free weights and the binding groups, as L D L'. At this
/// size, plain loops over memory on the stack are quicker than Eigen's.
class Conditions {
 public:
  /// Takes the matrix's next row, up to its diagonal. False if that pivot is not clear of rounding,
  /// or is not of the `sign` that it should be.
  template <class Entry>
  bool append(double sign, Entry entry) {
    double* row = lower_[size_];
    double scaled[kMostRows], pivot = entry(size_), gross = std::abs(pivot);
    for (int j = 0; j < size_; ++j) {
      double left = entry(j);
      for (int k = 0; k < j; ++k) left -= scaled[k] * lower_[j][k];
      scaled[j] = left;
      row[j] = left * inverse_pivots_[j];
      pivot -= left * row[j];
      gross += std::abs(left * row[j]);
    }
    inverse_pivots_[size_++] = 1.0 / pivot;
    return sign * pivot > 1e-8 * gross;
  }

  void solve(double* x) const {
    for (int i = 0; i < size_; ++i)
      for (int k = 0; k < i; ++k) x[i] -= lower_[i][k] * x[k];
    for (int i = 0; i < size_; ++i) x[i] *= inverse_pivots_[i];
    for (int i = size_ - 1; i > 0; --i)
      for (int k = 0; k < i; ++k) x[k] -= lower_[i][k] * x[i];
  }

  void clear() { size_ = 0; }

 private:
  int size_ = 0;
  double lower_[kMostRows][kMostRows], inverse_pivots_[kMostRows];
};

class ActiveSet {
 public:
  ActiveSet(const AllocationProblem& problem, const CovarianceRoot& risk, const Allocation* start);

  /// Solves for the guess. False if that has no single answer.
  bool solve();
  /// Returns whether the guess, or the ceiling's multiplier, had to change. Unless it is `bold`,
  /// the multiplier waits for the guess to settle.
  bool mend(bool bold);
  Allocation answer(int guesses) const;

 private:
  double lower(int i) const { return bounded_ ? limits_.lower[i] : -kInfinity; }
  double upper(int i) const { return bounded_ ? limits_.upper[i] : kInfinity; }
  double pull(int i) const { return problem_.mu[i] + 2.0 * problem_.ridge * problem_.previous[i]; }
  double limit_of(int j) const {
    return (group_sides_[j] > 0 ? limits_.group_upper : limits_.group_lower)[j];
  }
  double sum_of(int group) const;
  void add_risk_of(int asset);
  bool mend_bounds();
  bool mend_groups();

  const AllocationProblem& problem_;
  const Limits& limits_;
  const Matrix& covariance_;
  const int assets_, groups_;
  const bool bounded_;
  /// The guess: 1 at the upper limit, -1 at the lower, and 0 between them.
  int sides_[kMostAssets] = {}, group_sides_[kMostGroups] = {};
  double multiplier_ = 0.0;
  double too_low_ = -1.0, too_high_ = kInfinity;  ///< Multipliers that were tried in full.

  /// The guess's answer. `risks_` is S x, and `fall_` minus half the variance's slope in g.
  double weights_[kMostAssets], risks_[kMostAssets], forces_[kMostAssets], prices_[kMostGroups];
  double variance_ = 0.0, fall_ = 0.0;
  int binding_ = 0;
  Conditions conditions_;
};

ActiveSet::ActiveSet(const AllocationProblem& problem, const CovarianceRoot& risk,
                     const Allocation* start)
    : problem_(problem),
      limits_(problem.limits),
      covariance_(risk.covariance()),
      assets_(static_cast<int>(risk.assets())),
      groups_(static_cast<int>(limits_.groups.cols())),
      bounded_(limits_.lower.size() > 0) {
  const Vector& near = start != nullptr ? start->weights : problem.previous;
  double squared_sharpe = 0.0;
  for (int i = 0; i < assets_; ++i) {
    if (start != nullptr || lower(i) == upper(i))
      sides_[i] = near[i] <= lower(i) ? -1 : near[i] >= upper(i);
    if (covariance_(i, i) > 0.0) squared_sharpe += pull(i) * pull(i) / covariance_(i, i);
  }
  for (int j = 0; j < groups_; ++j)
    group_sides_[j] = limits_.group_lower[j] == limits_.group_upper[j];
  // From a high price of risk, few weights overshoot their bounds.
  multiplier_ = std::sqrt(squared_sharpe) / problem.max_vol;
  if (start != nullptr && problem.max_vol < kInfinity) multiplier_ = start->multiplier;
}

double ActiveSet::sum_of(int group) const {
  double sum = 0.0;
  for (int i = 0; i < assets_; ++i) sum += limits_.groups(i, group) * weights_[i];
  return sum;
}

void ActiveSet::add_risk_of(int asset) {
  const double *column = &covariance_(0, asset), weight = weights_[asset];
  for (int i = 0; weight != 0.0 && i < assets_; ++i) risks_[i] += weight * column[i];
}

bool ActiveSet::solve() {
  const double aversion = problem_.risk_aversion + multiplier_, ridge = 2.0 * problem_.ridge;
  int places[kMostRows], free = 0;  // The free assets, and then the binding groups.
  std::fill_n(risks_, assets_, 0.0);
  conditions_.clear();
  for (int i = 0; i < assets_; ++i) {
    weights_[i] = sides_[i] == 0 ? 0.0 : sides_[i] > 0 ? upper(i) : lower(i);
    add_risk_of(i);
    if (sides_[i] != 0) continue;
    places[free] = i;
    const auto entry = [&](int k) {
      return aversion * covariance_(places[k], i) + (k == free ? ridge : 0.0);
    };
    if (!conditions_.append(1.0, entry)) return false;
    ++free;
  }
  double unknowns[kMostRows], slopes[kMostRows];
  for (int k = 0; k < free; ++k) unknowns[k] = pull(places[k]) - aversion * risks_[places[k]];
  int rows = free;
  for (int j = 0; j < groups_; ++j) {
    prices_[j] = 0.0;
    if (group_sides_[j] == 0) continue;
    const auto entry = [&](int k) { return k < free ? limits_.groups(places[k], j) : 0.0; };
    if (!conditions_.append(-1.0, entry)) return false;
    unknowns[rows] = limit_of(j) - sum_of(j);
    places[rows++] = j;
  }
  binding_ = rows - free;
  conditions_.solve(unknowns);
  for (int k = 0; k < rows; ++k) (k < free ? weights_ : prices_)[places[k]] = unknowns[k];
  for (int k = 0; k < free; ++k) add_risk_of(places[k]);

  variance_ = fall_ = 0.0;
  for (int i = 0; i < assets_; ++i) {
    variance_ += weights_[i] * risks_[i];
    forces_[i] = pull(i) - ridge * weights_[i] - aversion * risks_[i];
    for (int j = 0; j < groups_; ++j) forces_[i] -= prices_[j] * limits_.groups(i, j);
  }
  for (int k = 0; k < rows; ++k) slopes[k] = k < free ? risks_[places[k]] : 0.0;
  conditions_.solve(slopes);
  for (int k = 0; k < free; ++k) fall_ += slopes[k] * risks_[places[k]];
  return std::isfinite(variance_ + fall_);
}

bool ActiveSet::mend_bounds() {
  bool changed = false;
  int free = 0;
  double breaches[kMostAssets];
  for (int i = 0; i < assets_; ++i) {
    breaches[i] =
        sides_[i] != 0 ? 0.0 : std::max({weights_[i] - upper(i), lower(i) - weights_[i], 0.0});
    if (sides_[i] * forces_[i] < 0.0 && lower(i) < upper(i)) {
      sides_[i] = 0;
      changed = true;
    }
    free += sides_[i] == 0;
  }
  // The worst breaches first. The binding groups need some weights to stay free.
  for (;; --free) {
    const auto worst = static_cast<int>(std::max_element(breaches, breaches + assets_) - breaches);
    if (breaches[worst] == 0.0) return changed;
    if (free <= binding_ + (changed && binding_ > 0)) return true;
    sides_[worst] = weights_[worst] > upper(worst) ? 1 : -1;
    breaches[worst] = 0.0;
    changed = true;
  }
}

bool ActiveSet::mend_groups() {
  bool changed = false;
  for (int j = 0; j < groups_; ++j) {
    if (limits_.group_lower[j] == limits_.group_upper[j]) continue;
    const int side = group_sides_[j];
    if (side != 0)
      group_sides_[j] = side * prices_[j] < 0.0 ? 0 : side;
    else
      group_sides_[j] =
          sum_of(j) < limits_.group_lower[j] ? -1 : sum_of(j) > limits_.group_upper[j];
    changed |= group_sides_[j] != side;
  }
  return changed;
}

bool ActiveSet::mend(bool bold) {
  const bool bounds_changed = mend_bounds(), changed = mend_groups() || bounds_changed;
  const double excess = std::sqrt(std::max(variance_, 0.0)) / problem_.max_vol - 1.0;
  if (excess <= 1e-12 && (multiplier_ == 0.0 || excess >= -1e-12)) return changed;
  if (changed && !bold) return true;
  if (!changed) (excess > 0.0 ? too_low_ : too_high_) = multiplier_;
  // Newton's step on 1 / volatility. While the guess is changing, it is not trusted far.
  const double wanted = fall_ > 0.0 ? multiplier_ + excess * variance_ / fall_ : excess * kInfinity;
  const bool may_vanish = !changed && problem_.ridge + problem_.risk_aversion > 0.0;
  multiplier_ = std::clamp(wanted, may_vanish ? 0.0 : 0.3 * multiplier_,
                           multiplier_ > 0.0 ? 4.0 * multiplier_ : kInfinity);
  if (too_high_ < kInfinity && !(multiplier_ > too_low_ && multiplier_ < too_high_))
    multiplier_ = 0.5 * (std::max(too_low_, 0.0) + too_high_);
  return true;
}

Allocation ActiveSet::answer(int guesses) const {
  Allocation out;
  out.weights = Eigen::Map<const Vector>(weights_, assets_);
  out.forces = Eigen::Map<const Vector>(forces_, assets_);
  out.group_multipliers = Eigen::Map<const Vector>(prices_, groups_);
  out.tracking_error = out.volatility = std::sqrt(std::max(variance_, 0.0));
  out.multiplier = multiplier_;
  out.iterations = guesses;
  double force = 1e-300;
  for (int i = 0; i < assets_; ++i) {
    force = std::max({force, std::abs(pull(i)), std::abs(pull(i) - forces_[i])});
    if (sides_[i] == 0) out.dual_residual = std::max(out.dual_residual, std::abs(forces_[i]));
  }
  out.dual_residual /= force;
  out.primal_residual = std::max(out.volatility / problem_.max_vol - 1.0, 0.0);
  for (int j = 0; j < groups_; ++j) {
    if (group_sides_[j] == 0) continue;
    const double gross = limits_.groups.col(j).cwiseProduct(out.weights).cwiseAbs().maxCoeff();
    const double miss = std::abs(sum_of(j) - limit_of(j));
    out.primal_residual = std::max(out.primal_residual, miss / (gross + 1e-300));
  }
  return out;
}

}  // namespace

std::optional<Allocation> solve_by_active_set(const AllocationProblem& problem,
                                              const CovarianceRoot& risk,
                                              const SolverSettings& settings,
                                              const Allocation* warm_start) {
  if (!risk.is_dense() || risk.assets() > kMostAssets || problem.is_smooth() ||
      problem.limits.groups.cols() > kMostGroups || problem.has_charges() ||
      problem.benchmark.size() > 0)
    return {};
  ActiveSet set(problem, risk, warm_start);
  // It is given a small part of the iterations, since it may come to nothing.
  const int most = std::min(kMostGuesses, settings.max_iterations / 10);
  for (int guesses = 1; guesses <= most && set.solve(); ++guesses) {
    if (set.mend(guesses <= kBoldGuesses)) continue;
    Allocation out = set.answer(guesses);
    if (std::max(out.primal_residual, out.dual_residual) <= settings.tolerance) return out;
    break;
  }
  return {};
}

}  // namespace gpfin
