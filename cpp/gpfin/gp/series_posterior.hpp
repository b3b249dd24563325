#pragma once

#include <cstdint>
#include <mutex>
#include <shared_mutex>

#include "gpfin/gp/backward_filter.hpp"

namespace gpfin {

/// The same posterior as `Posterior`, in time that is linear in the rows and the points.
///
/// It is a two-filter smoother. It keeps the states of the forward and backward filters at a
/// checkpoint every few rows, and works out those between when they are needed. Threads may share
/// it.
class SeriesPosterior {
 public:
  /// With no rows, it is the prior.
  SeriesPosterior(MarkovForm form, const Vector& x, const Matrix& y, const Vector& known_noise,
                  std::optional<Trend> trend, const Vector& theta);

  /// Adds observations in constant time each. Returns false, with nothing changed, if one is
  /// earlier than the last so far, or if they would need more jitter.
  bool append(const Vector& x, const Matrix& y, const Vector& known_noise);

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
  class Smoother;

  /// Filters `rows`, which follow the first `known`, from `state` on. It adds to `checkpoints`.
  bool take_in(const Series& rows, Index known, FilterState& state, FilterTotals& totals,
               std::vector<double>& checkpoints);

  /// What the rows from checkpoint `checkpoint` on say of the state at the first of them.
  BackwardFilter backward_filter_at(Index checkpoint, KalmanFilter& filter) const;
  /// Moves the backward filter from the next row's time to that of `row`, and takes that row in.
  void step_back(Index row, KalmanFilter& filter, BackwardFilter& backward) const;
  double positive_noise(Index row) const;

  /// Splits what was estimated for every column of values, at points where the trend's basis is
  /// `functions`, into the outputs' means and a root of what the trend's uncertainty adds.
  std::pair<Matrix, Matrix> with_trend(const Matrix& estimates, Matrix functions) const;
  Matrix basis_at(MatrixView points) const;

  /// Visits the points in the order of time. The deviation of the state from its posterior mean is
  /// `link` times that at the point before, plus independent noise of covariance `fresh`.
  using Visit = std::function<void(Index point, const Vector& loading, const Matrix& link,
                                   const Matrix& fresh)>;
  /// Returns the root of the trend's uncertainty.
  Matrix follow_chain(MatrixView points, const Visit& visit) const;

  KalmanFilter filter_;
  std::optional<Trend> trend_;
  Series series_;
  FilterState last_;
  FilterTotals totals_;
  TrendFit trend_fit_;
  /// The filter's state at each checkpoint, one after another.
  std::vector<double> checkpoints_;
  mutable std::shared_mutex rows_mutex_;  ///< `append` moves the memory that others read.
  mutable std::mutex backward_mutex_;
  /// From the last checkpoint back, as far as was needed.
  mutable std::vector<double> backward_states_;
};

}  // namespace gpfin
