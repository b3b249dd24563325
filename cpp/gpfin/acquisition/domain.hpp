#pragma once

#include <functional>
#include <vector>

#include "gpfin/numerics/random.hpp"

namespace gpfin {

/// One parameter of a search, as it lies in the unit cube.
struct Axis {
  Index levels = 0;  ///< Its number of values; 0 if it is continuous.
  /// If positive, the values are the integers from this one, spaced by their logarithms.
  /// Otherwise they are evenly spaced, at (level + 1/2) / levels.
  double log_from = 0.0;
  /// Whether the values have no order. Each then has a column, which is 1 for it and else 0.
  bool categorical = false;

  Index width() const { return categorical ? levels : 1; }
  Index level_at(double position) const;
  double position_of(Index level) const;
};

/// Where an acquisition is searched.
class SearchDomain {
 public:
  using Predicate = std::function<bool(const Vector& point)>;

  /// `spread` holds evenly spread points, with a column for each axis. `allowed` may be empty.
  SearchDomain(std::vector<Axis> axes, Matrix spread, Predicate allowed = {});

  const std::vector<Axis>& axes() const { return axes_; }
  Index width() const { return width_; }
  bool restricted() const { return static_cast<bool>(allowed_); }
  bool allows(const Vector& point) const { return !allowed_ || allowed_(point); }

  /// `near` points at ever smaller distances from `centre`, measured in `scales`; then the evenly
  /// spread ones, shifted at random. They are not checked against `allows`.
  Matrix candidates(const Vector& centre, const Vector& scales, Index near, Random& random) const;

 private:
  std::vector<Axis> axes_;
  Matrix spread_;
  Predicate allowed_;
  Index width_ = 0;
};

}  // namespace gpfin
