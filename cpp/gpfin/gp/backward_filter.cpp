#include "gpfin/gp/backward_filter.hpp"

#include <cmath>

namespace gpfin {

void BackwardFilter::observe(const MarkovForm& form, double time, double noise,
                             const double* values) {
  const Index width = rows_.rows();
  const double weight = 1.0 / std::sqrt(noise);
  double* const fresh = &rows_(0, d_);
  for (Index i = 0; i < d_; ++i) fresh[i] = weight * form.entries()[i].loading(time);
  for (Index i = d_; i < width; ++i) fresh[i] = weight * values[i - d_];
  for (Index i = 0; i < d_; ++i) {  // Givens rotations
    double* const row = &rows_(0, i);
    const double squared = row[i] * row[i] + fresh[i] * fresh[i];
    if (squared < 1e-290) continue;
    const double inverse = 1.0 / std::sqrt(squared), c = row[i] * inverse, s = fresh[i] * inverse;
    for (Index j = i; j < width; ++j) {
      const double old = row[j];
      row[j] = c * old + s * fresh[j];
      fresh[j] = c * fresh[j] - s * old;
    }
  }
}

template <class Entry>
void BackwardFilter::whiten(Entry covariance, Index reach) {
  // I + R C R' = U U' with U upper triangular, so that R stays so when U^-1 is applied.
  scatter_.resize(d_, d_);
  double* const spread = &rows_(0, d_);
  for (Index j = 0; j < d_; ++j) {
    for (Index k = 0; k < d_; ++k) {
      spread[k] = 0.0;
      for (Index l = std::max(j, k - reach); l <= std::min(d_ - 1, k + reach); ++l)
        spread[k] += covariance(std::min(k, l), std::max(k, l)) * rows_(l, j);
    }
    for (Index i = 0; i <= j; ++i) {
      double sum = i == j;
      for (Index k = i; k < d_; ++k) sum += rows_(k, i) * spread[k];
      scatter_(i, j) = sum;
    }
  }
  for (Index j = d_ - 1; j >= 0; --j) {
    const double inverse = 1.0 / std::sqrt(std::max(scatter_(j, j), 1.0));
    for (Index k = j; k < rows_.rows(); ++k) rows_(k, j) *= inverse;
    for (Index i = 0; i < j; ++i) {
      const double share = scatter_(i, j) *= inverse;
      for (Index k = 0; k <= i; ++k) scatter_(k, i) -= scatter_(k, j) * share;
      for (Index k = j; k < rows_.rows(); ++k) rows_(k, i) -= share * rows_(k, j);
    }
  }
}

void BackwardFilter::propagate_back(const double* step) {
  const double* const q = step + MarkovForm::kBand * d_;
  whiten([q](Index i, Index j) { return q[MarkovForm::kBand * i + j - i]; }, MarkovForm::kBand - 1);
  for (Index i = 0; i < d_; ++i)
    for (Index j = d_ - 1; j >= i; --j) {
      double sum = 0.0;
      for (Index k = std::max(i, j - MarkovForm::kBand + 1); k <= j; ++k)
        sum += rows_(k, i) * step[MarkovForm::kBand * k + j - k];
      rows_(j, i) = sum;
    }
}

void BackwardFilter::smooth(FilterState& state, bool with_values, Matrix& adjoints) {
  const Index columns = state.cols() - d_;
  if (!with_values) {
    rows_.conservativeResize(state.cols(), Eigen::NoChange);
    rows_.bottomRows(columns).setZero();
  }
  for (Index i = 0; i < d_; ++i)
    for (Index c = d_; c < state.cols(); ++c)
      for (Index k = i; k < d_; ++k) rows_(c, i) -= rows_(k, i) * state(k, c);
  whiten([&state](Index i, Index j) { return state(i, j); }, d_);
  adjoints.setZero(d_, columns);
  scatter_.setZero();  // It becomes P R'.
  for (Index i = 0; i < d_; ++i)
    for (Index k = i; k < d_; ++k) {
      for (Index j = 0; j < d_; ++j) scatter_(j, i) += state(j, k) * rows_(k, i);
      for (Index c = 0; c < columns; ++c) adjoints(k, c) += rows_(k, i) * rows_(d_ + c, i);
    }
  for (Index i = 0; i < d_; ++i)
    for (Index c = 0; c < state.cols(); ++c) {
      const double weight = c < d_ ? -scatter_(c, i) : rows_(c, i);
      for (Index j = 0; j < d_; ++j) state(j, c) += scatter_(j, i) * weight;
    }
}

}  // namespace gpfin
