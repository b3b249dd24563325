#pragma once

#include <vector>

#include "gpfin/numerics/types.hpp"

/// A parameter's value is handled as a number, its code: itself, or the place of a choice. A point
/// has a code for each axis. A position runs from 0 to 1 along an axis.
namespace gpfin {

/// The code of a conditional parameter that does not apply. Unlike NaN, it equals itself.
inline constexpr double kAbsent = -kInfinity;

/// It holds where the axis `parent` has one of `codes`.
struct Condition {
  Index parent;
  std::vector<double> codes;
};

/// One parameter of a search.
struct Axis {
  double low = 0.0, high = 1.0;  ///< The first and the last code.
  double step = 0.0;             ///< Between codes, which are then whole. 0 if it is continuous.
  bool log = false;              ///< Whether positions are even in the logarithm of the code.
  /// Whether the values have no order. Each then has an input, which is 1 for it and else 0.
  bool categorical = false;
  std::vector<Condition> when = {};  ///< The parameter applies where all of these hold.

  void check() const;

  bool discrete() const { return step > 0.0; }
  /// The number of values; 0 if it is continuous.
  Index levels() const { return discrete() ? static_cast<Index>((high - low) / step) + 1 : 0; }
  Index width() const { return categorical ? levels() : 1; }

  /// Each level owns the cell of positions that round to it, so the ends get their full share.
  Index level_at(double position) const;
  double position_of_level(Index level) const;
  double code_of_level(Index level) const;
  /// Moves each position, from 0 to 1, to that of its level.
  void snap(VectorSpan positions) const;

  double code_at(double position) const;
  /// Beyond `low` and `high` it goes on as it does between them.
  double position_of(double code) const;
  /// The derivative of the code in the position.
  double slope(double code) const;

  bool has(double code) const;
};

}  // namespace gpfin
