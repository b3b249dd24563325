#include "gpfin/gp/kalman.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/selection.hpp"

namespace gpfin {
namespace {

constexpr Index kStepBand = MarkovForm::kBand;
constexpr Index kTapeNumbers = Index{1} << 21;
constexpr double kClearOfRounding = 16.0 * std::numeric_limits<double>::epsilon();

/// Numbers that live in registers where their count is known when compiling, which 0 is not.
template <int Count>
struct LocalArray {
  explicit LocalArray(Index /*count*/) {}
  double* data() { return numbers; }
  double numbers[Count] = {};
};

template <>
struct LocalArray<0> {
  explicit LocalArray(Index count) : numbers(Vector::Zero(count)) {}
  double* data() { return numbers.data(); }
  Vector numbers;
};

/// x <- A x, for the entries from `first` to `last` of a vector whose entries lie `stride` apart.
EIGEN_ALWAYS_INLINE void carry(Index d, const double* a, double* x, Index stride, Index first,
                               Index last) {
  for (Index i = first; i <= last; ++i) {
    double sum = a[kStepBand * i] * x[i * stride];
    for (Index k = 1; k < kStepBand; ++k)
      if (i + k < d) sum += a[kStepBand * i + k] * x[(i + k) * stride];
    x[i * stride] = sum;
  }
}

/// x <- A'x, likewise.
EIGEN_ALWAYS_INLINE void carry_back(const double* a, double* x, Index stride, Index first,
                                    Index last) {
  for (Index i = last; i >= first; --i) {
    double sum = a[kStepBand * i] * x[i * stride];
    for (Index k = 1; k < kStepBand; ++k)
      if (k <= i) sum += a[kStepBand * (i - k) + k] * x[(i - k) * stride];
    x[i * stride] = sum;
  }
}

/// P <- A P A' + Q, on one triangle, which is then mirrored.
EIGEN_ALWAYS_INLINE void advance_covariance(Index d, const double* step, double* p) {
  for (Index j = 0; j < d; ++j) carry(d, step, p + j * d, 1, 0, j);
  for (Index i = 0; i < d; ++i) {
    carry(d, step, p + i, d, i, d - 1);
    for (Index k = 0; k < kStepBand; ++k)
      if (i + k < d) p[i + (i + k) * d] += step[kStepBand * (d + i) + k];
    for (Index j = i + 1; j < d; ++j) p[j + i * d] = p[i + j * d];
  }
}

/// N <- A' N A
EIGEN_ALWAYS_INLINE void carry_precision_back(Index d, const double* step, double* n) {
  for (Index j = 0; j < d; ++j) carry_back(step, n + j * d, 1, j, d - 1);
  for (Index i = 0; i < d; ++i) {
    carry_back(step, n + i, d, 0, i);
    for (Index j = 0; j < i; ++j) n[j + i * d] = n[i + j * d];
  }
}

EIGEN_ALWAYS_INLINE double inner(Index d, const double* a, const double* b) {
  double sum = a[0] * b[0];
  for (Index i = 1; i < d; ++i) sum += a[i] * b[i];
  return sum;
}

/// Writes h and P h, and returns h'P h.
EIGEN_ALWAYS_INLINE double project(Index d, const MarkovForm::Entry* entries, double time,
                                   const double* p, double* h, double* along) {
  for (Index i = 0; i < d; ++i) h[i] = entries[i].loading(time);
  for (Index i = 0; i < d; ++i) along[i] = inner(d, p + i * d, h);
  return inner(d, h, along);
}

/// P <- P - along along' / variance, with the mean's gain left in `along`.
EIGEN_ALWAYS_INLINE void condition(Index d, double precision, double* along, double* p) {
  for (Index j = 0; j < d; ++j) {
    const double gain = along[j] * precision;
    for (Index i = j; i < d; ++i) p[j + i * d] = p[i + j * d] -= along[i] * gain;
    along[j] = gain;
  }
}

template <int Size>
bool run_forward(KalmanFilter& filter, const Series& series, Index begin, Index end, double before,
                 FilterState& state, FilterTotals& totals, double* tape) {
  MarkovForm& form = filter.form;
  const Index d = Size > 0 ? Size : form.size(), columns = series.columns, basis = series.basis;
  LocalArray<Size * Size> covariance(d * d);
  LocalArray<Size> loading(d), gains(d);
  Vector innovations(basis);
  double *const p = covariance.data(), *const h = loading.data(), *const gain = gains.data();
  double* const means = state.data() + d * d;
  for (Index i = 0; i < d * d; ++i) p[i] = state(i);
  double product = 1.0, squares = 0.0;
  for (Index row = begin; row < end; ++row) {
    const double time = series.time(row), noise = filter.noise_of(series, row);
    const double* const step = form.step(before, time);
    before = time;
    advance_covariance(d, step, p);
    if (tape != nullptr)
      for (Index i = 0; i < d * d; ++i) *tape++ = p[i];
    const double variance = project(d, form.entries(), time, p, h, gain) + noise;
    if (!(variance > kClearOfRounding * (form.variance_at(time) + noise))) return false;
    const double precision = 1.0 / variance;
    condition(d, precision, gain, p);
    for (Index c = 0; c < columns; ++c) {
      double* const mean = means + c * d;
      carry(d, step, mean, 1, 0, d - 1);
      if (tape != nullptr)
        for (Index i = 0; i < d; ++i) *tape++ = mean[i];
      const double innovation = series.values_of(row)[c] - inner(d, h, mean);
      for (Index i = 0; i < d; ++i) mean[i] += gain[i] * innovation;
      squares += innovation * precision * innovation;
      if (c < basis) innovations[c] = innovation * precision;
      for (Index k = 0; k < std::min(basis, c + 1); ++k)
        totals.cross(k, c) += innovations[k] * innovation;
    }
    // One logarithm serves many rows.
    product *= variance;
    if (product > 1e-50 && product < 1e50) continue;
    totals.log_determinant += std::log(product);
    product = 1.0;
  }
  totals.log_determinant += std::log(product);
  totals.squares += squares;
  for (Index i = 0; i < d * d; ++i) state(i) = p[i];
  return true;
}

/// With W = r r' - N, a step's share of the gradient in the log of a variance is tr(W Q) / 2. A
/// rate only stretches time, so its share is the gap times the pull of the drift F and the drive on
/// the state that the row met: r'F m + tr(W F P) + drive W / 2.
template <int Size>
void run_back(KalmanFilter& filter, const Series& series, Index begin, Index end,
              const double* tape, FilterAdjoint& adjoint) {
  MarkovForm& form = filter.form;
  const MarkovForm::Entry* const entries = form.entries();
  const Index d = Size > 0 ? Size : form.size(), columns = series.columns;
  const double outputs = static_cast<double>(columns);
  LocalArray<Size * Size> information(d * d), weights(d * d);
  LocalArray<Size> loading(d), gains(d), passed(d), by_variances(d), by_rates(d);
  double *const n = information.data(), *const w = weights.data(), *const h = loading.data();
  double *const gain = gains.data(), *const pull = passed.data();
  double *const by_variance = by_variances.data(), *const by_rate = by_rates.data();
  double by_noise = 0.0;
  for (Index i = 0; i < d * d; ++i) n[i] = adjoint.carried(i);
  for (Index row = end - 1; row >= begin; --row) {
    const double time = series.time(row), gap = row > 0 ? time - series.time(row - 1) : 0.0;
    const double* const step = form.step(series.time(row - 1), time);
    const double* const p = tape + (row - begin) * d * (d + columns);
    const double precision =
        1.0 / (project(d, entries, time, p, h, gain) + filter.noise_of(series, row));
    for (Index i = 0; i < d; ++i) gain[i] *= precision;
    for (Index i = 0; i < d; ++i) pull[i] = inner(d, n + i * d, gain);
    const double row_precision = precision + inner(d, gain, pull);
    for (Index i = 0; i < d; ++i) pull[i] -= 0.5 * row_precision * h[i];
    for (Index j = 0; j < d; ++j)
      for (Index i = j; i < d; ++i) n[j + i * d] = n[i + j * d] -= h[i] * pull[j] + pull[i] * h[j];
    for (Index i = 0; i < d * d; ++i) w[i] = -outputs * n[i];
    by_noise -= outputs * row_precision;
    const Index given =
        adjoint.solved.size() > 0 ? series.given[static_cast<std::size_t>(row)] : -1;
    if (given >= 0) adjoint.precisions[given] = row_precision;

    for (Index c = 0; c < columns; ++c) {
      const double* const mean = p + (d + c) * d;
      double* const r = adjoint.carried.data() + (d + c) * d;
      const double solved =
          (series.values_of(row)[c] - inner(d, h, mean)) * precision - inner(d, gain, r);
      by_noise += solved * solved;
      if (given >= 0) adjoint.solved(given, c) = solved;
      for (Index i = 0; i < d; ++i) r[i] += h[i] * solved;
      for (Index j = 0; j < d; ++j) {
        by_rate[j] += gap * r[j] * (entries[j].link * mean[std::min(j + 1, d - 1)] - mean[j]);
        for (Index i = 0; i < d; ++i) w[i + j * d] += r[i] * r[j];
      }
      carry_back(step, r, 1, 0, d - 1);
    }
    for (Index i = 0; i < d; ++i) {
      const double* const column = w + i * d;
      double drift = 0.5 * entries[i].drive * column[i] - inner(d, column, p + i * d);
      if (i + 1 < d) drift += entries[i].link * inner(d, column, p + (i + 1) * d);
      by_rate[i] += gap * drift;
      for (Index k = 0; k < kStepBand; ++k)
        if (i + k < d)
          by_variance[i] += (k == 0 ? 0.5 : 1.0) * step[kStepBand * (d + i) + k] * column[i + k];
    }
    carry_precision_back(d, step, n);
  }
  for (Index i = 0; i < d * d; ++i) adjoint.carried(i) = n[i];
  for (Index i = 0; i < d; ++i) {
    adjoint.by_variance[i] += by_variance[i];
    adjoint.by_rate[i] += entries[i].rate * by_rate[i];
  }
  adjoint.by_noise += 0.5 * by_noise;
}

// By the size of the state. The first of each serves any.
constexpr decltype(&run_forward<0>) kForward[] = {run_forward<0>, run_forward<1>, run_forward<2>,
                                                  run_forward<3>, run_forward<4>};
constexpr decltype(&run_back<0>) kBack[] = {run_back<0>, run_back<1>, run_back<2>, run_back<3>,
                                            run_back<4>};
Index compiled_size(const MarkovForm& form) { return form.size() <= 4 ? form.size() : 0; }

}  // namespace

Series::Series(const Vector& x, const Matrix& y, const Vector& known_noise,
               const std::optional<Trend>& trend) {
  require(y.rows() == x.size() && y.cols() > 0,
          "inputs and targets differ in their number of rows");
  require(x.allFinite() && y.allFinite(), "inputs and targets must be finite");
  check_known_noise(known_noise, x.size());
  require(!trend || (trend->centre.size() == 1 && trend->directions.rows() == 1),
          "the trend needs an entry for each input");
  const Matrix functions = trend ? trend->basis(x) : Matrix(x.size(), 0);
  basis = functions.cols();
  columns = basis + y.cols();
  given = rising_order(x);
  times.reserve(given.size());
  values.reserve(given.size() * static_cast<std::size_t>(columns));
  for (const Index row : given) {
    times.push_back(x[row]);
    if (known_noise.size() > 0) noise.push_back(known_noise[row]);
    for (Index c = 0; c < columns; ++c)
      values.push_back(c < basis ? functions(row, c) : y(row, c - basis));
  }
}

void Series::append(const Series& later) {
  const std::size_t known = times.size();
  for (const Index row : later.given) given.push_back(static_cast<Index>(known) + row);
  times.insert(times.end(), later.times.begin(), later.times.end());
  values.insert(values.end(), later.values.begin(), later.values.end());
  if (noise.empty() && later.noise.empty()) return;
  noise.resize(known);
  noise.insert(noise.end(), later.noise.begin(), later.noise.end());
  noise.resize(times.size());
}

TrendFit FilterTotals::trend() const {
  const Index count = cross.rows(), outputs = cross.cols() - count;
  return solve_normal_equations(Matrix(cross.leftCols(count).transpose()),
                                cross.rightCols(outputs));
}

FilterAdjoint::FilterAdjoint(Index size, Index columns)
    : carried(Matrix::Zero(size, size + columns)),
      by_variance(Vector::Zero(size)),
      by_rate(Vector::Zero(size)) {}

bool KalmanFilter::forward(const Series& series, Index begin, Index end, double before,
                           FilterState& state, FilterTotals& totals, double* tape) {
  return kForward[compiled_size(form)](*this, series, begin, end, before, state, totals, tape);
}

bool KalmanFilter::forward_and_back(const Series& series, FilterTotals& totals,
                                    FilterAdjoint& adjoint) {
  // The tape holds one stretch of rows. Earlier stretches are run again from their first state.
  FilterState state = start(series.columns);
  const Index rows = series.rows();
  const Index stretch = std::min(rows, std::max<Index>(kTapeNumbers / state.size(), 1024));
  tape_.resize(stretch * state.size());
  const auto run = [&](Index begin, FilterState& from, FilterTotals& sums, bool taped) {
    poll_interrupt();
    return forward(series, begin, std::min(begin + stretch, rows), series.time(begin - 1), from,
                   sums, taped ? tape_.data() : nullptr);
  };
  std::vector<FilterState> firsts;
  Index begin = 0;
  for (; begin < rows; begin += stretch) {
    firsts.push_back(state);
    if (!run(begin, state, totals, begin + stretch >= rows)) return false;
  }
  for (FilterTotals unused(series); (begin -= stretch) >= 0; firsts.pop_back()) {
    if (begin + stretch < rows) run(begin, firsts.back(), unused, true);
    kBack[compiled_size(form)](*this, series, begin, std::min(begin + stretch, rows), tape_.data(),
                               adjoint);
  }
  return true;
}

void KalmanFilter::with_jitter(const Series& series, const std::function<bool()>& attempt) {
  jitter = 0.0;
  if (attempt()) return;
  double total = 0.0;
  for (Index row = 0; row < series.rows(); ++row)
    total += form.variance_at(series.time(row)) + noise_of(series, row);
  raise_jitter(total / static_cast<double>(series.rows()), [&](double added) {
    jitter = added;
    return attempt();
  });
}

void KalmanFilter::advance(double from, double to, FilterState& state) {
  const Index d = form.size();
  const double* const step = form.step(from, to);
  advance_covariance(d, step, state.data());
  for (Index c = d; c < state.cols(); ++c) carry(d, step, &state(0, c), 1, 0, d - 1);
}

void KalmanFilter::observe(double time, double noise, FilterState& state) const {
  const Index d = form.size();
  Matrix room(d, 2);
  double *const h = &room(0, 0), *const gain = &room(0, 1);
  const double signal_variance = project(d, form.entries(), time, state.data(), h, gain);
  condition(d, 1.0 / (std::max(signal_variance, 0.0) + noise), gain, state.data());
  for (Index c = d; c < state.cols(); ++c) {
    const double innovation = -inner(d, h, &state(0, c));
    for (Index i = 0; i < d; ++i) state(i, c) += gain[i] * innovation;
  }
}

}  // namespace gpfin
