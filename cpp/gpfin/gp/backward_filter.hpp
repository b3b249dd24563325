#pragma once

#include "gpfin/gp/kalman.hpp"

namespace gpfin {

/// The square-root information filter that runs back in time. It holds what later observations say
/// of the state x, as if R x = z had been seen through unit noise, with R upper triangular and a z
/// for each column of values.
///
/// The Kalman filter's pass back could serve for predictions, but its error grows with the square
/// of the ratio of signal to noise. In this form it grows as a dense factor's does.
class BackwardFilter {
 public:
  BackwardFilter(Index size, Index columns)
      : rows_(Matrix::Zero(size + columns, size + 1)), d_(size) {}

  /// Takes in an observation at the present time. The noise must be positive.
  void observe(const MarkovForm& form, double time, double noise, const double* values);

  /// Moves to the earlier end of a step.
  void propagate_back(const double* step);

  /// Conditions a forward state on the later observations, which uses this filter up. Unless
  /// `with_values`, z counts as zero. `adjoints` receives, for each column, the r that moved its
  /// mean by P r.
  void smooth(FilterState& state, bool with_values, Matrix& adjoints);

  /// All that it holds, for storing.
  Matrix& numbers() { return rows_; }

 private:
  /// Scales the rows so that their noise is unit again, though x has the covariance C about it.
  template <class Entry>
  void whiten(Entry covariance, Index reach);

  /// Column i is row i of [R z]. The last column is working room.
  Matrix rows_, scatter_;
  Index d_;
};

}  // namespace gpfin
