#include "gpfin/portfolio/portfolio.hpp"

#include <cmath>
#include <utility>

namespace gpfin {

void TradingRules::check(const Market& market) const {
  require(lag >= 0, "the lag must be at least 0");
  costs.check(market);
  for (const double fee : {borrow_spread, short_fee})
    require(std::isfinite(fee) && fee >= 0.0, "fees must be finite and at least 0");
}

Portfolio::Portfolio(const Market& market, const TradingRules& rules, Index first, Index last_row,
                     bool detailed)
    : market_(market),
      rules_(rules),
      first_(first),
      first_row_(market.row_of(first)),
      last_row_(last_row),
      detailed_(detailed),
      financed_(rules.borrow_spread > 0.0 || rules.short_fee > 0.0 ||
                !market.cash_returns.segment(first_row_, last_row - first_row_ + 1).isZero(0.0)),
      pays_holding_(!rules.costs.holding().isZero(0.0)),
      row_(first_row_),
      units_(Vector::Zero(market.assets())),
      base_row_(first_row_) {
  const Index rows = last_row - first_row_ + 1;
  record_.equity.resize(rows);
  record_.traded.setZero(market.decisions() - first);
  if (!detailed) return;
  record_.contributions.setZero(market.assets() + 2, rows);
  record_.exposure.setZero(2, rows);
  record_.cost_parts.setZero(3, rows);
  if (!rules.costs.has_volume()) return;
  const IndexVector never = IndexVector::Constant(market.assets(), -1);
  record_.execution = {Vector::Zero(record_.traded.size()), never, never, never};
}

void Portfolio::advance(Index row, const Matrix& targets) {
  while (row_ < row) {
    trade(targets, true);
    if (equity_ <= 0.0) return;
    record_row();
    value_next_row();
    if (!detailed_ && !financed_ && !pays_holding_ && !any_waiting_)
      coast(std::min(row, next_trade_row(targets)));
  }
  trade(targets, false);
}

TradingRecord Portfolio::finish(const Matrix& targets) {
  advance(last_row_, targets);
  weights(record_.drifted);
  trade(targets, true);
  record_row();
  const Index rows = row_ - first_row_ + 1;
  record_.ruined = equity_ <= 0.0;
  record_.equity.conservativeResize(rows);
  if (detailed_) {
    record_.contributions.conservativeResize(Eigen::NoChange, rows);
    record_.exposure.conservativeResize(Eigen::NoChange, rows);
    record_.cost_parts.conservativeResize(Eigen::NoChange, rows);
    record_.execution.median_participation = weighted_median(participations_);
    if (record_.ruined) {
      // No more than everything is lost, so the parts of a ruin share that.
      const double lost = -record_.contributions.col(rows - 1).sum();
      record_.contributions.col(rows - 1) /= lost;
      record_.cost_parts.col(rows - 1) /= lost;
    }
  }
  return std::move(record_);
}

void Portfolio::weights(Vector& out) const {
  if (equity_ > 0.0)
    out = units_.cwiseProduct(market_.prices.col(row_)) / equity_;
  else
    out.setZero(units_.size());
}

/// What cash earns from this row to the next, less the fees.
double Portfolio::financing() const {
  const auto positions = units_.cwiseProduct(market_.prices.col(row_));
  const double cash = rules_.funded ? equity_ - positions.sum() : equity_;
  const double fees =
      rules_.borrow_spread * std::min(cash, 0.0) +
      (rules_.short_fee > 0.0 ? rules_.short_fee * positions.cwiseMin(0.0).sum() : 0.0);
  return cash * market_.cash_returns[row_ + 1] + fees * market_.years[row_ + 1];
}

void Portfolio::value_next_row() {
  const double interest = financed_ ? financing() : 0.0;
  double holding = 0.0;
  if (pays_holding_)
    holding = rules_.costs.holding().dot(units_.cwiseProduct(market_.prices.col(row_)).cwiseAbs()) *
              market_.years[row_ + 1];
  const auto prices = market_.prices.col(++row_);
  if (detailed_) {
    auto parts = record_.contributions.col(row_ - first_row_);
    parts.head(units_.size()) =
        units_.cwiseProduct(prices - market_.prices.col(row_ - 1)) / equity_;
    parts[units_.size() + 1] = interest / equity_;
    parts[units_.size()] = record_.cost_parts(2, row_ - first_row_) -= holding / equity_;
  }
  base_equity_ += interest - holding;
  equity_ = base_equity_ + units_.dot(prices - market_.prices.col(base_row_));
  traded_ = false;
}

Index Portfolio::next_trade_row(const Matrix& targets) const {
  return next_order_ < targets.cols() ? market_.row_of(first_ + next_order_) + rules_.lag
                                      : last_row_ + 1;
}

/// Goes through rows on which only the prices change. A trial spends most of its rows here.
void Portfolio::coast(Index until) {
  const auto base = market_.prices.col(base_row_);
  while (row_ < until && equity_ > 0.0 && equity_ < kInfinity) {
    record_.equity[row_ - first_row_] = equity_;
    equity_ = base_equity_ + units_.dot(market_.prices.col(++row_) - base);
  }
}

void Portfolio::trade(const Matrix& targets, bool todays_target_known) {
  if (traded_ || equity_ <= 0.0) return;
  const bool due = row_ == next_trade_row(targets);
  if (due && rules_.lag == 0 && !todays_target_known) return;
  traded_ = true;
  if (due) {
    // It replaces whatever still waits.
    filling_ = market_.quoted.col(row_).array() || market_.ended.col(first_ + next_order_).array();
    waiting_ = !filling_;
    ++next_order_;
    if (rules_.costs.depends_on_size()) shortfall_.setZero(units_.size());
  } else {
    if (!any_waiting_) return;
    filling_ = waiting_ && market_.quoted.col(row_).array();
    if (!filling_.any()) return;
    waiting_ = waiting_ && !filling_;
  }
  fill(targets.col(next_order_ - 1));
  any_waiting_ = waiting_.any();
}

void Portfolio::fill(VectorView target) {
  const auto prices = market_.prices.col(row_);
  const bool sized = rules_.costs.depends_on_size();
  trades_ = (target - units_.cwiseProduct(prices) / equity_).cwiseAbs();
  const double impact = sized ? size_to_volume(target) : 0.0;
  const VectorView reached = sized ? VectorView(reached_) : target;
  const bool whole = filling_.all();
  if (!whole) trades_ = filling_.select(trades_, 0.0);
  record_.traded[next_order_ - 1] += trades_.sum();
  const double before = equity_, spread = rules_.costs.spread(row_).dot(trades_);
  equity_ *= 1.0 - spread - impact;
  if (whole)
    units_ = equity_ * reached.cwiseQuotient(prices);
  else
    units_ = filling_.select(equity_ * reached.cwiseQuotient(prices), units_);
  base_equity_ = equity_;
  base_row_ = row_;
  if (!detailed_) return;
  const Index at = row_ - first_row_;
  const double opening = at == 0 ? 1.0 : record_.equity[at - 1];
  const double paid = (equity_ - before) / opening;
  const double paid_in_impact = impact > 0.0 ? paid * impact / (spread + impact) : 0.0;
  record_.contributions(units_.size(), at) += paid;
  record_.cost_parts.col(at).head(2) << paid - paid_in_impact, paid_in_impact;
  if (rules_.costs.has_volume()) note_participation();
}

/// Cuts `trades_` to what this row's volume allows, and leaves the rest waiting. Returns their
/// impact, as a share of equity.
double Portfolio::size_to_volume(VectorView target) {
  const CostModel& costs = rules_.costs;
  Execution& execution = record_.execution;
  double impact = 0.0;
  reached_ = target;
  for (Index asset = 0; asset < target.size(); ++asset) {
    if (!filling_[asset]) continue;
    double& size = trades_[asset];
    shortfall_[asset] = 0.0;
    if (size == 0.0) continue;
    // An asset whose prices have ended is sold whole, as no volume will come.
    if (market_.quoted(asset, row_)) {
      const double depth = costs.depth(asset, row_);
      if (depth == 0.0) {
        waiting_[asset] = true;
        filling_[asset] = false;
        if (detailed_ && execution.first_wait[asset] < 0) execution.first_wait[asset] = row_;
        if (detailed_) execution.last_wait[asset] = row_;
        continue;
      }
      // A remainder that is only rounding would keep the order open, to chase the next prices.
      if (const double most = costs.size().max_participation * depth; size > most * (1.0 + 1e-12)) {
        const double held = units_[asset] * market_.prices(asset, row_) / equity_;
        reached_[asset] = held + std::copysign(most, target[asset] - held);
        shortfall_[asset] = size - most;
        waiting_[asset] = true;
        size = most;
      }
    }
    if (costs.has_impact()) impact += impact_of(asset, size);
  }
  if (detailed_) execution.unfilled[next_order_ - 1] = shortfall_.sum();
  return impact;
}

double Portfolio::impact_of(Index asset, double size) {
  // Prices that have ended stay flat, and would soon make a sale free. So its windows end with
  // them.
  Index measured = row_;
  if (!market_.quoted(asset, row_))
    while (measured > 0 && !market_.quoted(asset, measured - 1)) --measured;
  if (detailed_ && measured < rules_.costs.size().liquidity->measured_from[asset])
    record_.execution.last_guess[asset] = row_;
  return rules_.costs.impact(asset, row_, measured) * size * std::sqrt(size);
}

void Portfolio::note_participation() {
  const double capital = rules_.costs.size().capital[row_];
  for (Index asset = 0; asset < trades_.size(); ++asset)
    if (const double depth = rules_.costs.depth(asset, row_); trades_[asset] > 0.0 && depth > 0.0)
      participations_.emplace_back(trades_[asset] / depth, trades_[asset] * capital);
}

void Portfolio::record_row() {
  if (!std::isfinite(equity_))
    throw NumericalError("equity overflowed; check the prices for jumps of many magnitudes");
  record_.equity[row_ - first_row_] = std::max(equity_, 0.0);
  if (!detailed_) return;
  weights(trades_);
  record_.exposure.col(row_ - first_row_) << trades_.lpNorm<1>(), trades_.sum();
}

}  // namespace gpfin
