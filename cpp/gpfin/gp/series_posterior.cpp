#include "gpfin/gp/series_posterior.hpp"

#include <cmath>

#include "gpfin/gp/posterior.hpp"
#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/pivoted_root.hpp"
#include "gpfin/numerics/random.hpp"
#include "gpfin/numerics/selection.hpp"

namespace gpfin {
namespace {

constexpr Index kRowsPerCheckpoint = 32;

void keep(const Matrix& numbers, std::vector<double>& store) {
  store.insert(store.end(), numbers.data(), numbers.data() + numbers.size());
}

void fetch(const std::vector<double>& store, Index place, Matrix& numbers) {
  std::copy_n(store.data() + place * numbers.size(), numbers.size(), numbers.data());
}

void set_loading(const MarkovForm& form, double time, Vector& out) {
  out.resize(form.size());
  for (Index i = 0; i < out.size(); ++i) out[i] = form.entries()[i].loading(time);
}

/// Writes the mean of loading'x for each column to a row of `means`, and returns its variance.
double read_off(const FilterState& state, const Vector& loading, Index row, Matrix& means) {
  const Index d = loading.size();
  double variance = 0.0;
  for (Index c = 0; c < state.cols(); ++c) {
    const double along = simd::dot(&state(0, c), loading.data(), d);
    if (c < d) variance += loading[c] * along;
    if (c >= d) means(row, c - d) = along;
  }
  return std::max(variance, 0.0);
}

}  // namespace

/// Gives the state at any time. It is quickest for times in order.
class SeriesPosterior::Smoother {
 public:
  explicit Smoother(const SeriesPosterior& posterior)
      : filter(posterior.filter_),
        backward(filter.form.size(), posterior.series_.columns),
        posterior_(posterior),
        series_(posterior.series_),
        states_(kRowsPerCheckpoint, filter.start(series_.columns)),
        backward_states_(kRowsPerCheckpoint, backward) {}

  /// Sets `state` to what the rows before the time say, and `backward` to what the others do.
  /// Rows at that very time count as before it, unless `ties_follow`.
  void move_to(double time, bool ties_follow = false) {
    const auto first = series_.times.begin(), last = series_.times.end();
    passed =
        (ties_follow ? std::lower_bound(first, last, time) : std::upper_bound(first, last, time)) -
        first;
    if (passed / kRowsPerCheckpoint != checkpoint_) unpack(passed / kRowsPerCheckpoint);
    const auto place = static_cast<std::size_t>(passed % kRowsPerCheckpoint);
    state = states_[place];
    filter.advance(series_.time(passed - 1), time, state);
    backward = backward_states_[place];
    if (passed < series_.rows())
      backward.propagate_back(filter.form.step(time, series_.time(passed)));
  }

  /// Makes `state` the posterior.
  void smooth() { backward.smooth(state, true, adjoints); }

  KalmanFilter filter;
  FilterState state;
  BackwardFilter backward;
  Matrix adjoints;
  Index passed = 0;  ///< How many rows lie before the time.

 private:
  void unpack(Index checkpoint) {
    poll_interrupt();
    checkpoint_ = checkpoint;
    const Index begin = checkpoint * kRowsPerCheckpoint;
    const Index count = std::min(kRowsPerCheckpoint, series_.rows() - begin);
    FilterTotals unused(series_);
    fetch(posterior_.checkpoints_, checkpoint, states_[0]);
    for (std::size_t k = 1; k < states_.size() && static_cast<Index>(k) <= count; ++k) {
      const Index row = begin + static_cast<Index>(k) - 1;
      filter.forward(series_, row, row + 1, series_.time(row - 1), states_[k] = states_[k - 1],
                     unused);
    }
    backward = posterior_.backward_filter_at(checkpoint + 1, filter);
    for (Index k = kRowsPerCheckpoint - 1; k >= 0; --k) {
      if (k < count) posterior_.step_back(begin + k, filter, backward);
      backward_states_[static_cast<std::size_t>(k)] = backward;
    }
  }

  const SeriesPosterior& posterior_;
  const Series& series_;
  Index checkpoint_ = -1;
  std::vector<FilterState> states_;
  std::vector<BackwardFilter> backward_states_;
};

SeriesPosterior::SeriesPosterior(MarkovForm form, const Vector& x, const Matrix& y,
                                 const Vector& known_noise, std::optional<Trend> trend,
                                 const Vector& theta)
    : filter_(std::move(form)),
      trend_(std::move(trend)),
      series_(x, y, known_noise, trend_),
      totals_(series_) {
  filter_.form.set(theta);
  filter_.with_jitter(series_, [this] {
    last_ = filter_.start(series_.columns);
    totals_ = FilterTotals(series_);
    checkpoints_.clear();
    keep(last_, checkpoints_);
    return take_in(series_, 0, last_, totals_, checkpoints_);
  });
  if (!std::isfinite(totals_.squares)) throw NumericalError(kTargetsTooLarge);
  trend_fit_ = totals_.trend();
}

bool SeriesPosterior::take_in(const Series& rows, Index known, FilterState& state,
                              FilterTotals& totals, std::vector<double>& checkpoints) {
  double before = series_.time(known - 1);
  for (Index begin = 0, end; begin < rows.rows(); begin = end) {
    end = std::min(rows.rows(), begin + kRowsPerCheckpoint - (known + begin) % kRowsPerCheckpoint);
    if (!filter_.forward(rows, begin, end, before, state, totals)) return false;
    before = rows.time(end - 1);
    if ((known + end) % kRowsPerCheckpoint == 0) keep(state, checkpoints);
  }
  return true;
}

bool SeriesPosterior::append(const Vector& x, const Matrix& y, const Vector& known_noise) {
  const std::lock_guard<std::shared_mutex> lock(rows_mutex_);
  const Series later(x, y, known_noise, trend_);
  require(later.columns == series_.columns, "new targets need a column per output");
  if (later.rows() == 0) return true;
  FilterState state = last_;
  FilterTotals totals = totals_;
  std::vector<double> checkpoints;
  if (later.time(0) < series_.time(series_.rows() - 1) ||
      !take_in(later, series_.rows(), state, totals, checkpoints) || !std::isfinite(totals.squares))
    return false;
  trend_fit_ = totals.trend();
  series_.append(later);
  checkpoints_.insert(checkpoints_.end(), checkpoints.begin(), checkpoints.end());
  last_ = state;
  totals_ = totals;
  backward_states_.clear();
  return true;
}

double SeriesPosterior::positive_noise(Index row) const {
  // The backward filter divides by the noise. This much is lost in the rounding of any covariance.
  return std::max(filter_.noise_of(series_, row),
                  1e-17 * filter_.form.variance_at(series_.time(row)));
}

void SeriesPosterior::step_back(Index row, KalmanFilter& filter, BackwardFilter& backward) const {
  const double time = series_.time(row);
  if (row + 1 < series_.rows())
    backward.propagate_back(filter.form.step(time, series_.time(row + 1)));
  backward.observe(filter.form, time, positive_noise(row), series_.values_of(row));
}

BackwardFilter SeriesPosterior::backward_filter_at(Index checkpoint, KalmanFilter& filter) const {
  BackwardFilter out(filter.form.size(), series_.columns);
  const Index last = (series_.rows() + kRowsPerCheckpoint - 1) / kRowsPerCheckpoint - 1;
  if (checkpoint > last) return out;
  const std::lock_guard<std::mutex> lock(backward_mutex_);
  const Index kept = static_cast<Index>(backward_states_.size()) / out.numbers().size();
  if (kept > 0) fetch(backward_states_, std::min(last - checkpoint, kept - 1), out.numbers());
  for (Index next = last - kept; next >= checkpoint; --next) {
    const Index begin = next * kRowsPerCheckpoint;
    for (Index row = std::min(begin + kRowsPerCheckpoint, series_.rows()) - 1; row >= begin; --row)
      step_back(row, filter, out);
    keep(out.numbers(), backward_states_);
  }
  return out;
}

Matrix SeriesPosterior::coefficients() const {
  const std::shared_lock<std::shared_mutex> lock(rows_mutex_);
  return trend_fit_.coefficients;
}

void SeriesPosterior::check(MatrixView points) const {
  require(points.cols() == 1, "the points and the observed inputs differ in width");
  require(points.allFinite(), "the points must be finite");
}

Matrix SeriesPosterior::basis_at(MatrixView points) const {
  return trend_ ? trend_->basis(points) : Matrix(points.rows(), 0);
}

std::pair<Matrix, Matrix> SeriesPosterior::with_trend(const Matrix& estimates,
                                                      Matrix functions) const {
  Matrix mean = estimates.rightCols(series_.columns - series_.basis);
  if (!trend_) return {std::move(mean), std::move(functions)};
  functions -= estimates.leftCols(series_.basis);
  add_matmul(mean, functions, trend_fit_.coefficients);
  return {std::move(mean), matmul(functions, trend_fit_.root)};
}

void SeriesPosterior::predict(MatrixView points, Matrix& mean, Vector* variance) const {
  const std::shared_lock<std::shared_mutex> lock(rows_mutex_);
  Smoother smoother(*this);
  Matrix estimates(points.rows(), series_.columns), trend_root;
  Vector loading, variances(points.rows());
  for (const Index point : rising_order(points.col(0))) {
    smoother.move_to(points(point, 0));
    smoother.smooth();
    set_loading(filter_.form, points(point, 0), loading);
    variances[point] =
        read_off(smoother.state, loading, point, estimates) + filter_.form.white_variance();
  }
  std::tie(mean, trend_root) = with_trend(estimates, basis_at(points));
  for (Index k = 0; k < trend_root.cols(); ++k) variances += trend_root.col(k).cwiseAbs2();
  if (variance != nullptr) *variance = std::move(variances);
}

void SeriesPosterior::slopes(MatrixView points, Matrix& mean, Matrix* variance) const {
  const std::shared_lock<std::shared_mutex> lock(rows_mutex_);
  Smoother smoother(*this);
  const MarkovForm::Entry* const entries = filter_.form.entries();
  const Index d = filter_.form.size(), count = points.rows();
  Matrix estimates = Matrix::Zero(count, series_.columns), side(1, series_.columns), trend_root;
  Vector variances(count), loading;
  for (const Index point : rising_order(points.col(0))) {
    // A rough function's mean has a corner at each observation, and a walk's has one at zero: take
    // the average of both sides.
    for (const bool ties_follow : {false, true}) {
      const double time = ties_follow && points(point, 0) == 0.0 ? -1e-100 : points(point, 0);
      loading.setZero(d);
      for (Index i = 0; i < d; ++i) {
        loading[i] += entries[i].ramp - entries[i].level * entries[i].rate;
        if (entries[i].link > 0.0) loading[i + 1] += entries[i].level * entries[i].rate;
        if (entries[i].walks && time < 0.0) loading[i] += 1.0 / time;
      }
      smoother.move_to(time, ties_follow);
      smoother.smooth();
      variances[point] = read_off(smoother.state, loading, 0, side);
      for (Index i = 0; i < d; ++i) {
        const double noise = entries[i].drive * (entries[i].walks ? 1.0 : entries[i].rate);
        side.row(0) += entries[i].level * noise * smoother.adjoints.row(i);
      }
      estimates.row(point) += 0.5 * side.row(0);
    }
  }
  std::tie(mean, trend_root) =
      with_trend(estimates, trend_ ? trend_->slopes(0, count) : Matrix(count, 0));
  for (Index k = 0; k < trend_root.cols(); ++k) variances += trend_root.col(k).cwiseAbs2();
  if (variance != nullptr) *variance = variances;
}

std::pair<Matrix, Vector> SeriesPosterior::leave_one_out() const {
  const std::shared_lock<std::shared_mutex> lock(rows_mutex_);
  const Index n = series_.rows(), outputs = series_.columns - series_.basis;
  KalmanFilter filter = filter_;
  FilterTotals totals(series_);
  FilterAdjoint adjoint(filter.form.size(), series_.columns);
  adjoint.solved.resize(n, series_.columns);
  adjoint.precisions.resize(n);
  filter.forward_and_back(series_, totals, adjoint);
  // K^-1 is linear, so the trend comes out of K^-1 V as it does of any estimate.
  auto [mean, trend_root] = with_trend(adjoint.solved, Matrix::Zero(n, series_.basis));
  const Vector variance = left_out_variances(adjoint.precisions, trend_root);
  for (Index row = 0; row < n; ++row) {
    const Index given = series_.given[static_cast<std::size_t>(row)];
    for (Index c = 0; c < outputs; ++c)
      mean(given, c) = series_.values_of(row)[series_.basis + c] - variance[given] * mean(given, c);
  }
  return {mean, variance};
}

Matrix SeriesPosterior::follow_chain(MatrixView points, const Visit& visit) const {
  const std::shared_lock<std::shared_mutex> lock(rows_mutex_);
  Smoother smoother(*this);
  const Index d = filter_.form.size();
  Matrix estimates(points.rows(), series_.columns), unused;
  FilterState given(d, 2 * d);
  Vector loading;
  double before = -kInfinity;
  Index row = 0;
  for (const Index point : rising_order(points.col(0))) {
    const double time = points(point, 0);
    smoother.move_to(time);
    BackwardFilter later = smoother.backward;
    smoother.smooth();
    set_loading(filter_.form, time, loading);
    read_off(smoother.state, loading, point, estimates);
    given.setZero();
    if (before == -kInfinity) {
      given.leftCols(d) = smoother.state.leftCols(d);
    } else {
      // Filter again as if the state at the point before were known, each entry in turn as 1.
      given.rightCols(d).setIdentity();
      for (; row < smoother.passed; before = series_.time(row++)) {
        smoother.filter.advance(before, series_.time(row), given);
        smoother.filter.observe(series_.time(row), positive_noise(row), given);
      }
      smoother.filter.advance(before, time, given);
      later.smooth(given, false, unused);
    }
    before = time;
    row = smoother.passed;
    visit(point, loading, given.rightCols(d), given.leftCols(d));
  }
  return with_trend(estimates, basis_at(points)).second;
}

Matrix SeriesPosterior::covariance(MatrixView points) const {
  const Index d = filter_.form.size(), count = points.rows();
  // Column j of `carried` is the covariance of the latest state with the j-th point visited.
  Matrix out(count, count), carried(d, count), spread = Matrix::Zero(d, d);
  Positions seen;
  const Matrix trend_root = follow_chain(
      points, [&](Index point, const Vector& loading, const Matrix& link, const Matrix& fresh) {
        poll_interrupt();
        const auto known = static_cast<Index>(seen.size());
        spread = matmul(matmul(link, spread), link.transpose()) + fresh;
        if (known > 0) carried.leftCols(known) = matmul(link, carried.leftCols(known));
        carried.col(known) = matvec(spread, loading);
        seen.push_back(point);
        Index j = 0;
        for (const Index other : seen)
          out(point, other) = out(other, point) = simd::dot(loading.data(), &carried(0, j++), d);
      });
  if (trend_root.size() > 0) add_lower_products(out, trend_root);
  finish_covariance(*this, points, out);
  return out;
}

Matrix SeriesPosterior::deviations(MatrixView points, Index count, std::uint64_t seed) const {
  Random random(mixed(seed));
  const auto normals = [&](Index rows) {
    Matrix out(rows, count);
    for (Index i = 0; i < out.size(); ++i) out(i) = random.normal();
    return out;
  };
  const double white = std::sqrt(filter_.form.white_variance());
  Matrix out(points.rows(), count), states = Matrix::Zero(filter_.form.size(), count);
  const Matrix trend_root = follow_chain(
      points, [&](Index point, const Vector& loading, const Matrix& link, const Matrix& fresh) {
        poll_interrupt();
        const Matrix root = PivotedRoot(fresh, fresh.diagonal().cwiseAbs()).factor;
        states = matmul(link, states);
        if (root.size() > 0) add_matmul(states, root, normals(root.cols()));
        out.row(point) = matvec(states.transpose(), loading);
        if (white > 0.0) out.row(point) += white * normals(1);
      });
  if (trend_root.size() > 0) add_matmul(out, trend_root, normals(trend_root.cols()));
  return out;
}

}  // namespace gpfin
