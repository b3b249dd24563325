#pragma once

#include "gpfin/gp/kalman.hpp"

namespace gpfin {

/// What later observations say of the state x, as if R x = z had been seen through unit noise, with
/// R upper triangular and a z for each column of values.
///
/// The filter's own pass back could serve for predictions, but its error grows with the square of
/// the ratio of signal to noise. In this form it grows as a dense factor's does.
class Hindsight {
 public:
  Hindsight(Index size, Index columns) : rows_(Matrix::Zero(size + columns, size + 1)), d_(size) {}

  /// Takes in an observation at the time that this speaks of. The noise must be positive.
  void observe(const MarkovForm& form, double time, double noise, const double* values);

  /// Comes to speak of the earlier end of a step.
  void retreat(const double* step);

  /// Tells a filter's state what is known here, which spends this. Unless `with_values`, z counts
  /// as zero. `pulls` receives, for each column, the r that moved its mean by P r.
  void inform(FilterState& state, bool with_values, Matrix& pulls);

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
