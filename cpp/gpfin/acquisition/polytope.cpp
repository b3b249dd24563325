#include "gpfin/acquisition/polytope.hpp"

#include <cmath>
#include <utility>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {
namespace {

// As shares of the size of a limit's terms.
constexpr double kLimitRounding = 1e-14, kLimitMargin = 1e-13, kLeastRoom = 1e-10;
constexpr int kSweeps = 6;

}  // namespace

Polytope::Polytope(std::vector<Axis> axes, const LinearConstraints& constraints)
    : axes_(std::move(axes)), n_(static_cast<Index>(axes_.size())) {
  const auto& [rows, lower, upper] = constraints;
  const Index m = rows.rows();
  require(rows.cols() == n_ && lower.size() == m && upper.size() == m && rows.allFinite() &&
              (lower.array() <= upper.array()).all(),
          "a linear constraint needs a finite coefficient for each axis, and ordered limits");
  limits_ = {rows, Vector(n_ + m), Vector(n_ + m), {}};
  for (Index k = 0; k < n_; ++k) {
    const Axis& axis = axes_[static_cast<std::size_t>(k)];
    require(!involves(k) || (!axis.categorical && axis.when.empty()),
            "a linear constraint cannot involve a choice or a conditional parameter");
    limits_.lower[k] = axis.low;
    limits_.upper[k] = axis.high;
  }
  limits_.lower.tail(m) = lower;
  limits_.upper.tail(m) = upper;
  narrow_bounds();

  sizes_.resize(n_ + m);
  sizes_.head(n_) = limits_.lower.head(n_).cwiseAbs().cwiseMax(limits_.upper.head(n_).cwiseAbs());
  sizes_.tail(m) = matvec(Matrix(rows.cwiseAbs()), sizes_.head(n_));
  sizes_ = sizes_.cwiseMax(1e-290);
  require(sizes_.allFinite(), "the terms of a linear constraint are too large");
  limits_.tolerance = kLimitRounding * sizes_;
  limits_.tolerance.tail(m) *= 4.0;
  ranges_ = (limits_.upper - limits_.lower).head(n_).cwiseMax(kLeastRoom * sizes_.head(n_));
  const Vector middle = 0.5 * limits_.lower.head(n_) + 0.5 * limits_.upper.head(n_);
  for (Index k = 0; k < n_; ++k) ranges_[k] *= involves(k);
  const Matrix root = ranges_.asDiagonal();
  const auto first = project(limits_, middle, root);
  require(first.has_value(), "no point of the space meets the linear constraints");
  inside_ = *first;
  find_equalities();
  find_directions();

  lowest_ = lower;
  highest_ = upper;
  for (Index i = 0; i < m; ++i) {
    bool real = false;  // Integers must be able to meet a limit exactly, so they get no margin.
    for (Index k = 0; k < n_; ++k)
      real |= rows(i, k) != 0.0 && !axes_[static_cast<std::size_t>(k)].discrete() &&
              limits_.lower[k] < limits_.upper[k];
    const double margin = 2.0 * kLimitMargin * sizes_[n_ + i];
    if (real && limits_.lower[n_ + i] < limits_.upper[n_ + i]) {
      limits_.lower[n_ + i] += margin;
      limits_.upper[n_ + i] -= margin;
    } else {
      lowest_[i] -= margin;
      highest_[i] += margin;
    }
  }

  int budget = 50'000;
  auto found = branch_on_integers(limits_, inside_, root, budget);
  if (!found) {  // The integers may leave the reals no room, and then no margin either.
    limits_.lower.tail(m) = lower;
    limits_.upper.tail(m) = upper;
    lowest_ = lower - 2.0 * kLimitMargin * sizes_.tail(m);
    highest_ = upper + 2.0 * kLimitMargin * sizes_.tail(m);
    found = branch_on_integers(limits_, inside_, root, budget);
  }
  require(found.has_value(),
          budget > 0 ? "no point of the space meets the linear constraints with whole integers"
                     : "no point was found that meets the linear constraints with whole integers");
  fallback_ = *found;
}

/// Draws in each code's bounds as far as one row at a time shows. Tolerances and scales then suit
/// the polytope, however small a part of the box it is.
void Polytope::narrow_bounds() {
  auto& [rows, lower, upper, unused] = limits_;
  for (int pass = 0; pass < 3; ++pass)
    for (Index i = 0; i < rows.rows(); ++i)
      for (Index k = 0; k < n_; ++k) {
        if (rows(i, k) == 0.0) continue;
        double least = 0.0, most = 0.0;  // Of the other terms.
        for (Index j = 0; j < n_; ++j) {
          if (j == k) continue;
          least += std::min(rows(i, j) * lower[j], rows(i, j) * upper[j]);
          most += std::max(rows(i, j) * lower[j], rows(i, j) * upper[j]);
        }
        const double a = (lower[n_ + i] - most) / rows(i, k),
                     b = (upper[n_ + i] - least) / rows(i, k);
        const double from = std::min(a, b), to = std::max(a, b);
        // Only a great gain is taken, and with room to spare, so that the row itself still binds.
        const double room = std::min(to, upper[k]) - std::max(from, lower[k]);
        if (!(room > 1e-12 * (std::abs(least) + std::abs(most)) / std::abs(rows(i, k)))) continue;
        lower[k] = std::max(lower[k], from - room);
        upper[k] = std::min(upper[k], to + room);
      }
}

/// Closes the limits that leave no room, as a + b <= 1 does beside a + b >= 1. Then moves `inside_`
/// away from the others.
void Polytope::find_equalities() {
  const Matrix root = ranges_.asDiagonal();
  const auto has_room = [&](Index only, const Vector& room) {
    Inequalities inner = limits_;
    for (Index k = 0; k < sizes_.size(); ++k) {
      if ((only >= 0 && k != only) || inner.lower[k] == inner.upper[k]) continue;
      if (k < n_ && !involves(k)) continue;
      inner.lower[k] += room[k];
      inner.upper[k] -= room[k];
      if (inner.lower[k] > inner.upper[k]) return false;
    }
    const auto found = project(inner, inside_, root);
    if (found) inside_ = *found;
    return found.has_value();
  };
  const Vector least = kLeastRoom * sizes_;
  if (!has_room(-1, least))
    for (Index k = 0; k < sizes_.size(); ++k) {
      if (has_room(k, least)) continue;
      const double value = k < n_ ? inside_[k] : limits_.rows.row(k - n_).dot(inside_);
      double &lower = limits_.lower[k], &upper = limits_.upper[k];
      lower = upper = value - lower < upper - value ? lower : upper;
    }
  Vector room(sizes_.size());
  room << ranges_, matvec(Matrix(limits_.rows.cwiseAbs()), ranges_);
  for (double share = 0.25; share > kLeastRoom && !has_room(-1, share * room);) share *= 0.25;
}

/// Each equality is solved for the axis that has most say in it, which then follows the others.
void Polytope::find_directions() {
  Matrix moves = ranges_.asDiagonal();
  for (Index k = 0; k < n_; ++k)
    if (limits_.lower[k] == limits_.upper[k]) moves(k, k) = 0.0;
  for (Index i = 0; i < limits_.rows.rows(); ++i) {
    if (limits_.lower[n_ + i] < limits_.upper[n_ + i]) continue;
    const Vector effects = matvec(moves.transpose(), limits_.rows.row(i).transpose());
    Index follower;
    if (effects.cwiseAbs().maxCoeff(&follower) <= kLeastRoom * sizes_[n_ + i]) continue;
    const Vector follower_move = moves.col(follower);
    for (Index k = 0; k < n_; ++k) moves.col(k) -= effects[k] / effects[follower] * follower_move;
  }
  for (Index k = 0; k < n_; ++k)
    if (moves(k, k) != 0.0) leaders_.push_back(k);
  directions_.resize(sizes_.size(), static_cast<Index>(leaders_.size()));
  Index j = 0;
  for (const Index k : leaders_) {
    const Vector direction = moves.col(k) / moves(k, k);
    directions_.col(j++) << direction, matvec(limits_.rows, direction);
  }
}

bool Polytope::holds(const Vector& point, double slack) const {
  for (Index i = 0; i < lowest_.size(); ++i) {
    const double value = limits_.rows.row(i).dot(point), room = slack * sizes_[n_ + i];
    if (!(value >= lowest_[i] - room && value <= highest_[i] + room)) return false;
  }
  return true;
}

bool Polytope::can_hold(const Vector& point, Index count) const {
  for (Index i = 0; i < lowest_.size(); ++i) {
    double least = 0.0, most = 0.0;
    for (Index k = 0; k < n_; ++k) {
      const double a = limits_.rows(i, k) * (k < count ? point[k] : limits_.lower[k]);
      const double b = limits_.rows(i, k) * (k < count ? point[k] : limits_.upper[k]);
      least += std::min(a, b);
      most += std::max(a, b);
    }
    if (least > highest_[i] || most < lowest_[i]) return false;
  }
  return true;
}

std::optional<Vector> Polytope::project(const Inequalities& limits, const Vector& target,
                                        const Matrix& root) const {
  const auto move = shortest_move(limits, target, root);
  if (!move) return {};
  return (target + matvec(root, *move))
      .cwiseMax(limits.lower.head(n_))
      .cwiseMin(limits.upper.head(n_));
}

/// Branches on one integer that is not whole, the nearer side first, until a point is found. That
/// may go as deep as the `budget` of projections, which is too deep to recurse.
std::optional<Vector> Polytope::branch_on_integers(Inequalities limits, const Vector& target,
                                                   const Matrix& root, int& budget) const {
  struct Bounds {
    Index axis;
    double lower, upper;
    bool restores = false;  ///< Whether it only undoes the branches on its axis.
  };
  std::vector<Bounds> waiting{{0, limits.lower[0], limits.upper[0]}};
  while (!waiting.empty()) {
    const Bounds next = waiting.back();
    waiting.pop_back();
    limits.lower[next.axis] = next.lower;
    limits.upper[next.axis] = next.upper;
    if (next.restores || next.lower > next.upper) continue;
    if (--budget < 0) break;
    poll_interrupt();
    auto point = project(limits, target, root);
    if (!point) continue;

    Index branch = -1;
    double down = 0.0, share = 0.0;
    for (Index k = 0; k < n_; ++k) {
      const Axis& axis = axes_[static_cast<std::size_t>(k)];
      if (!axis.discrete()) continue;
      const double level = ((*point)[k] - axis.low) / axis.step, rounded = std::round(level);
      const bool off = involves(k) && std::abs(level - rounded) * axis.step > limits.tolerance[k];
      if (off && (branch < 0 || std::abs(level - rounded) > std::min(share, 1.0 - share))) {
        branch = k;
        down = axis.code_of_level(static_cast<Index>(level));
        share = level - std::floor(level);
      }
      (*point)[k] = axis.code_of_level(static_cast<Index>(rounded));
    }
    if (branch < 0) {
      if (holds(*point)) return point;
      continue;
    }

    const double lower = limits.lower[branch], upper = limits.upper[branch];
    const double up = down + axes_[static_cast<std::size_t>(branch)].step;
    const Bounds below{branch, lower, down}, above{branch, up, upper};
    waiting.push_back({branch, lower, upper, /*restores=*/true});
    waiting.push_back(share > 0.5 ? below : above);
    waiting.push_back(share > 0.5 ? above : below);
  }
  return {};
}

std::optional<Vector> Polytope::nearest(const Vector& target, const Vector& scales) const {
  int budget = 20 + 4 * static_cast<int>(n_);
  // Scales that differ too widely would lose the small ones in rounding.
  const Vector bounded = scales.cwiseMax(1e-6 * ranges_).cwiseMin(ranges_);
  return branch_on_integers(
      limits_, target, (scales.array() > 0.0).select(bounded, 0.0).matrix().asDiagonal(), budget);
}

Vector Polytope::sample_near(const Vector& target, Random& random) const {
  if (holds(target)) return target;
  // The nearest point lies on a face or in a corner, where a walk would stick: start part-way in.
  const auto projected = project(limits_, target, ranges_.asDiagonal());
  const Vector start = projected ? Vector(0.7 * *projected + 0.3 * inside_) : inside_;
  Vector values(sizes_.size());
  values << start, matvec(limits_.rows, start);
  for (int sweep = 0; sweep < kSweeps; ++sweep)
    for (Index j = 0; j < directions_.cols(); ++j) {
      double back = -kInfinity, forth = kInfinity;
      for (Index k = 0; k < values.size(); ++k) {
        const double rate = directions_(k, j);
        if (rate == 0.0 || limits_.lower[k] == limits_.upper[k]) continue;
        const double a = (limits_.lower[k] - values[k]) / rate,
                     b = (limits_.upper[k] - values[k]) / rate;
        back = std::max(back, std::min(a, b));
        forth = std::min(forth, std::max(a, b));
      }
      const Index leader = leaders_[static_cast<std::size_t>(j)];
      const double from = values[leader] + back, share = random.uniform();
      if (!(back < forth)) continue;
      const double step =
          axes_[static_cast<std::size_t>(leader)].log && from > 0.0
              ? from * std::pow((values[leader] + forth) / from, share) - values[leader]
              : back + share * (forth - back);
      values += step * directions_.col(j);
    }
  const Vector walked = (ranges_.array() > 0.0).select(values.head(n_), target);
  const auto found = nearest(walked, ranges_);
  return found ? *found : Vector((ranges_.array() > 0.0).select(fallback_, target));
}

}  // namespace gpfin
