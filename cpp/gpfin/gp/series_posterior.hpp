#pragma once

#include <cstdint>
#include <mutex>
#include <shared_mutex>

#include "gpfin/gp/hindsight.hpp"

namespace gpfin {

/// The same posterior as `Posterior`, in time that is linear in the rows and the points.
///
/// It keeps the filter's state, and the hindsight, at every few rows, and works out those between
/// when they are needed. Threads may share it.
class SeriesPosterior {
 public:
  /// With no rows, it is the prior.
  SeriesPosterior(MarkovForm form, const Vector& x, const Matrix& y, const Vector& own_noise,
                  std::optional<Trend> trend, const Vector& theta);

  /// Adds observations in constant time each. Returns false, with nothing changed, if one is
  /// earlier than the last so far, or if they would need more jitter.
  bool append(const Vector& x, const Matrix& y, const Vector& own_noise);

  void check(MatrixView points) const;
  void predict(MatrixView points, Matrix& mean, Vector* variance) const;
  Matrix covariance(MatrixView points) const;
  std::pair<Matrix, Vector> leave_one_out() const;

  /// As `Posterior::slopes`.
  void slopes(MatrixView points, Matrix& mean, Matrix* variance) const;

  /// Draws of the function less its mean, a column each.
  Matrix deviations(MatrixView points, Index count, std::uint64_t seed) const;

  double jitter() const { return filter_.jitter; }
  Matrix coefficients() const;

 private:
  class Reader;

  /// Filters `rows`, which follow the first `known`, from `state` on. It adds to `marks`.
  bool take_in(const Series& rows, Index known, FilterState& state, FilterTotals& totals,
               std::vector<double>& marks);

  /// What the rows from mark `mark` on say of the state at the first of them.
  Hindsight hindsight_at(Index mark, Filter& filter) const;
  /// Takes in `row`, to speak of its time in place of the next row's.
  void step_back(Index row, Filter& filter, Hindsight& hindsight) const;
  double positive_noise(Index row) const;

  /// Splits what was estimated for every column of values, at points where the trend's basis is
  /// `functions`, into the outputs' means and a root of what the trend's doubt adds.
  std::pair<Matrix, Matrix> with_trend(const Matrix& estimates, Matrix functions) const;
  Matrix basis_at(MatrixView points) const;

  /// Visits the points in the order of time. The deviation of the state from its posterior mean is
  /// `link` times that at the point before, plus independent noise of covariance `fresh`.
  using Visit = std::function<void(Index point, const Vector& loading, const Matrix& link,
                                   const Matrix& fresh)>;
  /// Returns the root of the trend's doubt.
  Matrix follow_chain(MatrixView points, const Visit& visit) const;

  Filter filter_;
  std::optional<Trend> trend_;
  Series series_;
  FilterState last_;
  FilterTotals totals_;
  Matrix coefficients_, coefficient_root_;
  std::vector<double> marks_;             ///< The filter's state at each mark, one after another.
  mutable std::shared_mutex rows_mutex_;  ///< `append` moves the memory that others read.
  mutable std::mutex hindsight_mutex_;
  mutable std::vector<double> hindsights_;  ///< From the last mark back, as far as was needed.
};

}  // namespace gpfin
