#pragma once

#include <functional>
#include <optional>

#include "gpfin/gp/likelihood.hpp"
#include "gpfin/gp/markov_form.hpp"

/// The Kalman filter over observations of one input, and the pass back that differentiates it.
///
/// A `FilterState` is the state's covariance and then its mean for each column of values: a matrix
/// with a row for each entry of the state.
namespace gpfin {

using FilterState = Matrix;

/// Observations in the order of time.
struct Series {
  Series() = default;
  /// Sorts them. `known_noise` may be empty.
  Series(const Vector& x, const Matrix& y, const Vector& known_noise,
         const std::optional<Trend>& trend);

  Index rows() const { return static_cast<Index>(times.size()); }
  double time(Index row) const {
    return row < 0 ? -kInfinity : times[static_cast<std::size_t>(row)];
  }
  const double* values_of(Index row) const { return values.data() + row * columns; }
  double noise_of(Index row) const {
    return noise.empty() ? 0.0 : noise[static_cast<std::size_t>(row)];
  }
  void append(const Series& later);

  std::vector<double> times, noise;
  std::vector<double> values;  ///< Row by row: the trend's basis, then the outputs.
  std::vector<Index> given;    ///< Where each row stood before sorting.
  Index basis = 0, columns = 0;
};

/// Sums over the rows so far, for their covariance K, the values V and the trend's basis H.
struct FilterTotals {
  explicit FilterTotals(const Series& series) : cross(Matrix::Zero(series.basis, series.columns)) {}

  TrendFit trend() const;

  double log_determinant = 0.0;
  double squares = 0.0;  ///< The trace of V' K^-1 V.
  Matrix cross;          ///< H' K^-1 V
};

/// What the pass back gathers.
struct FilterAdjoint {
  FilterAdjoint(Index size, Index columns);

  /// With the layout of a state: N, then r. The likelihood's gradient in the state's mean is r,
  /// and in its covariance (r r' - N) / 2.
  FilterState carried;
  Vector by_variance, by_rate;  ///< As `MarkovForm::gradient` takes them.
  double by_noise = 0.0;
  /// Unless empty, they receive K^-1 V and the diagonal of K^-1, in the order given.
  Matrix solved;
  Vector precisions;
};

class KalmanFilter {
 public:
  explicit KalmanFilter(MarkovForm markov_form) : form(std::move(markov_form)) {}

  FilterState start(Index columns) const {
    return Matrix::Zero(form.size(), form.size() + columns);
  }

  /// Of a row, with everything that is not in the state.
  double noise_of(const Series& series, Index row) const {
    return form.noise_variance() + form.white_variance() + jitter + series.noise_of(row);
  }

  /// Takes in the rows from `begin` up to `end`. `before` is the time of the state. `tape`, unless
  /// null, receives the state that each row met. Returns false if the covariance is singular.
  bool forward(const Series& series, Index begin, Index end, double before, FilterState& state,
               FilterTotals& totals, double* tape = nullptr);

  /// Runs forward through all rows and back again, in memory that does not grow with them.
  bool forward_and_back(const Series& series, FilterTotals& totals, FilterAdjoint& adjoint);

  /// Raises `jitter` as a dense factor would, until `attempt` succeeds, or throws `NumericalError`.
  void with_jitter(const Series& series, const std::function<bool()>& attempt);

  /// Moves a state through time.
  void advance(double from, double to, FilterState& state);
  /// Tells a state of an observation that is zero in every column.
  void observe(double time, double noise, FilterState& state) const;

  MarkovForm form;
  double jitter = 0.0;

 private:
  Vector tape_;
};

}  // namespace gpfin
