#pragma once

#include "gpfin/acquisition/axis.hpp"
#include "gpfin/numerics/projection.hpp"
#include "gpfin/numerics/random.hpp"

namespace gpfin {

/// lower <= coefficients codes <= upper, a row for each constraint.
struct LinearConstraints {
  Matrix coefficients;
  Vector lower, upper;
};

/// The points of some axes that meet linear constraints. All points here are codes, with none
/// absent. An inequality on reals is met exactly, and an equality to rounding.
class Polytope {
 public:
  /// Throws `InputError` if it has no point.
  Polytope(std::vector<Axis> axes, const LinearConstraints& constraints);

  /// Whether the constraints hold, with `slack` as a share of the size of their terms.
  bool holds(const Vector& point, double slack = 0.0) const;

  /// Whether they can still hold when only the first `count` codes are as in `point`.
  bool can_hold(const Vector& point, Index count) const;

  bool involves(Index axis) const { return (limits_.rows.col(axis).array() != 0.0).any(); }

  /// A point close to `target`, with distances measured in `scales`. It is the closest if no
  /// integer has to move. An axis whose scale is 0 keeps its code.
  std::optional<Vector> nearest(const Vector& target, const Vector& scales) const;

  /// `target` if it is inside, and otherwise a random point. Even targets give nearly even points.
  Vector sample_near(const Vector& target, Random& random) const;

  /// The limits at which to aim. They lie inside the true ones by more than rounding.
  const Inequalities& limits() const { return limits_; }

 private:
  void narrow_bounds();
  void find_equalities();
  void find_directions();
  std::optional<Vector> project(const Inequalities& limits, const Vector& target,
                                const Matrix& root) const;
  std::optional<Vector> branch_on_integers(Inequalities limits, const Vector& target,
                                           const Matrix& root, int& budget) const;

  std::vector<Axis> axes_;
  Index n_;
  Inequalities limits_;
  Vector sizes_;              ///< Of each limit's terms, which sets its rounding.
  Vector ranges_;             ///< Of each code that a constraint involves; 0 for the others.
  Vector inside_, fallback_;  ///< A point clear of the faces; and one whose integers are whole.
  Vector lowest_, highest_;   ///< What `holds` accepts of each row.
  /// A move that keeps the equalities in each column, with the change of each limit's value. Move
  /// j changes the axis `leaders_[j]` by 1.
  Matrix directions_;
  std::vector<Index> leaders_;
};

}  // namespace gpfin
