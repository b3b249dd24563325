#include "gpfin/acquisition/domain.hpp"

#include <cmath>
#include <utility>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/sobol.hpp"

namespace gpfin {

SearchDomain::SearchDomain(std::vector<Axis> axes, const LinearConstraints& linear,
                           Predicate allowed)
    : axes_(std::move(axes)), allowed_(std::move(allowed)) {
  for (Index k = 0; k < size(); ++k) {
    axis(k).check();
    columns_.push_back(columns_.back() + axis(k).width());
  }
  Index count = std::clamp<Index>(48 * size(), 64, 1024);
  if (linear.coefficients.rows() > 0) {
    polytope_.emplace(axes_, linear);
    count = 96;  // Each takes a walk.
  }
  spread_ = Sobol(size()).first(count);
  order_conditionals();
}

void SearchDomain::order_conditionals() {
  std::vector<bool> placed(axes_.size());
  for (bool progress = true; std::exchange(progress, false);)
    for (std::size_t k = 0; k < axes_.size(); ++k) {
      const auto ready = [&](const Condition& condition) {
        require(condition.parent >= 0 && condition.parent < size(), "a condition names no axis");
        return static_cast<bool>(placed[static_cast<std::size_t>(condition.parent)]);
      };
      const auto& when = axes_[k].when;
      if (placed[k] || !std::all_of(when.begin(), when.end(), ready)) continue;
      placed[k] = progress = true;
      if (!when.empty()) conditionals_.push_back(static_cast<Index>(k));
    }
  require(std::find(placed.begin(), placed.end(), false) == placed.end(),
          "the conditions depend on each other in a circle");
}

Vector SearchDomain::codes_at(const Vector& positions) const {
  Vector codes(size());
  for (Index k = 0; k < size(); ++k) codes[k] = axis(k).code_at(positions[k]);
  return codes;
}

Vector SearchDomain::codes_of(const Vector& inputs) const {
  Vector codes(size());
  for (Index k = 0, choice; k < size(); ++k) {
    if (axis(k).categorical) {
      inputs.segment(column(k), axis(k).width()).maxCoeff(&choice);
      codes[k] = static_cast<double>(choice);
    } else {
      // A move along the constraints reaches an end only to rounding. A weight should then be 0.
      const double position = inputs[column(k)], end = position < 0.5 ? 0.0 : 1.0;
      codes[k] = axis(k).code_at(polytope_ && std::abs(position - end) < 1e-15 ? end : position);
    }
  }
  return codes;
}

Vector SearchDomain::point_of(Vector codes) const {
  for (const Index k : conditionals_)
    for (const auto& [parent, enabling_codes] : axis(k).when)
      if (std::find(enabling_codes.begin(), enabling_codes.end(), codes[parent]) ==
          enabling_codes.end())
        codes[k] = kAbsent;
  return codes;
}

Vector SearchDomain::inputs_of(const Vector& point) const {
  Vector inputs = Vector::Zero(width());
  for (Index k = 0; k < size(); ++k) {
    const double code = point[k] == kAbsent ? axis(k).code_at(0.5) : point[k];
    if (!axis(k).categorical)
      inputs[column(k)] = axis(k).position_of(code);
    else if (axis(k).has(code))
      inputs[column(k) + static_cast<Index>(code)] = 1.0;
  }
  return inputs;
}

bool SearchDomain::admits(const Vector& point, double slack) const {
  for (Index k = 0; k < size(); ++k)
    if (point[k] != kAbsent && !axis(k).has(point[k])) return false;
  if (polytope_ && !polytope_->holds((point.array() == kAbsent).select(0.0, point), slack))
    return false;
  return !allowed_ || allowed_(point);
}

bool SearchDomain::allows(const Vector& inputs) const {
  if (!(inputs.array() >= 0.0 && inputs.array() <= 1.0).all()) return false;
  return (!polytope_ && !allowed_) || admits(point_of(codes_of(inputs)));
}

bool SearchDomain::repair(Vector& inputs, Random& random, Index fixed_axis) const {
  if (!polytope_ && !conditional()) return true;
  Vector codes = codes_of(inputs);
  if (polytope_ && !polytope_->holds(codes)) {
    // Uneven scales let a different integer take up the slack each time.
    Vector scales(size());
    for (Index k = 0; k < size(); ++k)
      scales[k] = k == fixed_axis ? 0.0 : axis(k).slope(codes[k]) * (0.25 + 0.5 * random.uniform());
    const auto found = polytope_->nearest(codes, scales);
    if (!found) return false;
    codes = *found;
  }
  inputs = inputs_of(point_of(codes));
  return true;
}

void SearchDomain::repair_rows(MatrixSpan inputs, Random& random) const {
  if (!polytope_ && !conditional()) return;
  Vector row;
  for (Index i = 0; i < inputs.rows(); ++i)
    if (repair(row = inputs.row(i), random)) inputs.row(i) = row;
}

Matrix SearchDomain::snapped(Matrix inputs, Random& random) const {
  inputs = inputs.cwiseMax(0.0).cwiseMin(1.0);
  for (Index k = 0; k < size(); ++k)
    if (axis(k).discrete() && !axis(k).categorical) axis(k).snap(inputs.col(column(k)));
  repair_rows(inputs, random);
  return inputs;
}

Matrix SearchDomain::candidates(const Vector& centre, const Vector& scales, Index near_count,
                                Random& random) const {
  // Radii from half a length scale down to a hundredth of one.
  const double shrink = std::pow(0.015, 1.0 / static_cast<double>(near_count));
  Matrix points = Matrix::Zero(near_count + spread_.rows(), width());
  Vector positions(points.rows());
  const double* spread = spread_.data();
  for (Index k = 0; k < size(); ++k) {
    const Axis& parameter = axis(k);
    const Index first = column(k);
    const double shift = random.uniform();
    for (Index i = near_count; i < points.rows(); ++i) {
      const double shifted = *spread++ + shift;
      positions[i] = shifted < 1.0 ? shifted : shifted - 1.0;
    }
    double radius = 0.5;
    if (parameter.categorical) {
      Index choice;
      centre.segment(first, parameter.width()).maxCoeff(&choice);
      for (Index i = 0; i < near_count; ++i, radius *= shrink)
        positions[i] =
            random.uniform() < radius ? random.uniform() : parameter.position_of_level(choice);
      for (Index i = 0; i < points.rows(); ++i)
        points(i, first + parameter.level_at(positions[i])) = 1.0;
    } else {
      for (Index i = 0; i < near_count; ++i, radius *= shrink)
        positions[i] = centre[first] + radius * scales[first] * random.normal();
      points.col(first) = positions;
    }
  }
  for (Index i = near_count; polytope_ && i < points.rows(); ++i) {
    poll_interrupt();
    points.row(i) = inputs_of(polytope_->sample_near(codes_of(points.row(i)), random));
  }
  return snapped(std::move(points), random);
}

}  // namespace gpfin
