#include "gpfin/portfolio/price_step.hpp"

#include <cmath>

#include "gpfin/portfolio/asset_terms.hpp"

namespace gpfin {

double PricedLimits::target(Index j) const {
  if (prices[j] == 0.0) return std::min(std::max(values[j], lower[j]), upper[j]);
  return prices[j] > 0.0 ? upper[j] : lower[j];
}

PricedLimits PricedLimits::among(const Positions& places) const {
  return {entries_of(values, places), entries_of(lower, places), entries_of(upper, places),
          entries_of(prices, places)};
}

/// Sets `wanted_` to the change that takes each value to the limit on its side. False if
/// rounding has left no such change.
bool PriceStep::solve_on_sides(const PricedLimits& limits, const Matrix& response) {
  moving_.clear();
  wanted_ = -limits.prices;
  for (Index j = 0; j < sides_.size(); ++j)
    if (sides_[j] != 0.0) {
      moving_.push_back(j);
      wanted_[j] = 0.0;
    }
  const auto count = static_cast<Index>(moving_.size());
  if (count == 0) return true;
  const Index* at = moving_.data();
  // With a unit diagonal, any jitter is small beside every row.
  scales_.resize(count);
  for (Index i = 0; i < count; ++i) scales_[i] = 1.0 / std::sqrt(response(at[i], at[i]));
  for (double jitter = 0.0;; jitter = std::max(100.0 * jitter, 1e-12)) {
    if (jitter > 1.0) return false;
    MatrixSpan matrix = cholesky_.reset(count);
    for (Index j = 0; j < count; ++j)
      for (Index i = j; i < count; ++i)
        matrix(i, j) = scales_[i] * response(at[i], at[j]) * scales_[j];
    matrix.diagonal().array() += jitter;
    if (cholesky_.factor() < 0) break;
  }
  right_.setZero(cholesky_.padded_size());
  for (Index i = 0; i < count; ++i) {
    const Index j = at[i];
    const double limit = sides_[j] > 0.0 ? limits.upper[j] : limits.lower[j];
    right_[i] = scales_[i] * (limits.values[j] - limit - response.col(j).dot(wanted_));
  }
  cholesky_.solve(right_);
  for (Index i = 0; i < count; ++i) wanted_[at[i]] = scales_[i] * right_[i];
  return true;
}

const Vector& PriceStep::solve(const PricedLimits& limits, const Matrix& response) {
  // An active-set method. The price of an equality may take either sign.
  const Index count = limits.prices.size();
  const auto is_range = [&](Index j) { return limits.lower[j] < limits.upper[j]; };
  sides_.resize(count);
  for (Index j = 0; j < count; ++j) {
    const double price = limits.prices[j];
    sides_[j] =
        is_range(j) ? sign_of(price != 0.0 ? price : limits.values[j] - limits.target(j)) : 1.0;
  }
  change_.setZero(count);
  for (Index round = 0; round < 10 + 4 * count; ++round) {
    if (!solve_on_sides(limits, response)) break;
    const auto room = [&](Index j) {
      const bool crosses = is_range(j) && sides_[j] * (limits.prices[j] + wanted_[j]) < 0.0;
      return crosses ? (limits.prices[j] + change_[j]) / (change_[j] - wanted_[j]) : kInfinity;
    };
    double length = kInfinity;
    for (const Index j : moving_) length = std::min(length, room(j));
    if (length < kInfinity) {
      for (const Index j : moving_) {
        const bool stops = room(j) == length;
        change_[j] = stops ? -limits.prices[j] : change_[j] + length * (wanted_[j] - change_[j]);
        if (stops) sides_[j] = 0.0;
      }
      continue;
    }
    change_ = wanted_;
    Index worst = -1;
    double most = 0.0;
    for (Index j = 0; j < count; ++j) {
      if (sides_[j] != 0.0) continue;
      const double value = limits.values[j] - response.col(j).dot(change_);
      const double excess = value - std::min(std::max(value, limits.lower[j]), limits.upper[j]);
      const double scaled = excess / std::sqrt(response(j, j));
      if (std::abs(excess) > 1e-14 * std::abs(value) && std::abs(scaled) > std::abs(most)) {
        worst = j;
        most = scaled;
      }
    }
    if (worst < 0) break;
    sides_[worst] = sign_of(most);
  }
  return change_;
}

}  // namespace gpfin
