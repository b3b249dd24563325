#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "gpfin/acquisition/polytope.hpp"

namespace gpfin {

/// The points that a search may try, and their map to the inputs of its models.
///
/// Inputs are positions, but for an axis of choices, which has an input for each. A parameter that
/// is absent has the inputs of its middle value, so that such points are one to a model too.
class SearchDomain {
 public:
  using Predicate = std::function<bool(const Vector& point)>;

  /// `allowed` may be empty. It is given only points that meet everything else.
  explicit SearchDomain(std::vector<Axis> axes, const LinearConstraints& linear = {},
                        Predicate allowed = {});

  const std::vector<Axis>& axes() const { return axes_; }
  const Axis& axis(Index k) const { return axes_[static_cast<std::size_t>(k)]; }
  Index size() const { return static_cast<Index>(axes_.size()); }
  Index width() const { return columns_.back(); }
  /// The first input of an axis.
  Index column(Index k) const { return columns_[static_cast<std::size_t>(k)]; }
  /// Null if there is no linear constraint.
  const Polytope* polytope() const { return polytope_ ? &*polytope_ : nullptr; }
  bool has_predicate() const { return static_cast<bool>(allowed_); }
  bool conditional() const { return !conditionals_.empty(); }

  /// These two give every axis a code, whether it applies or not.
  Vector codes_at(const Vector& positions) const;
  Vector codes_of(const Vector& inputs) const;

  /// The point with those codes: the parameters that do not apply are made absent.
  Vector point_of(Vector codes) const;
  Vector inputs_of(const Vector& point) const;

  /// Whether a point may be tried. `slack` is as in `Polytope::holds`.
  bool admits(const Vector& point, double slack = 0.0) const;
  bool allows(const Vector& inputs) const;

  /// Moves inputs that lie on the axes' values to those of a point nearby that meets the conditions
  /// and the linear constraints, with the axis `fixed_axis` kept. Returns false if it finds none.
  bool repair(Vector& inputs, Random& random, Index fixed_axis = -1) const;

  /// The inputs of the points nearest to these rows, which may lie anywhere.
  Matrix snapped(Matrix inputs, Random& random) const;

  /// The inputs of `near_count` points at ever smaller distances from `centre`, measured in
  /// `scales`; then of evenly spread ones. They are not checked against the predicate.
  Matrix candidates(const Vector& centre, const Vector& scales, Index near_count,
                    Random& random) const;

 private:
  void order_conditionals();
  void repair_rows(MatrixSpan inputs, Random& random) const;

  std::vector<Axis> axes_;
  std::vector<Index> columns_{0};
  std::vector<Index> conditionals_;  ///< Each comes after those on which it depends.
  std::optional<Polytope> polytope_;
  Predicate allowed_;
  Matrix spread_;  ///< Even positions, which are shifted at random for each search.
};

}  // namespace gpfin
