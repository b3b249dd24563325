#include "gpfin/portfolio/ledger.hpp"

#include <cmath>
#include <utility>

namespace gpfin {

void TradingRules::check(Index assets) const {
  require(lag >= 0 && costs.size() == assets && costs.allFinite() && (costs.array() >= 0.0).all(),
          "the lag, and the cost of each asset, must be at least 0");
  for (const double fee : {borrow_spread, short_fee})
    require(std::isfinite(fee) && fee >= 0.0, "fees must be finite and at least 0");
}

Account::Account(const Market& market, const TradingRules& rules, Index first, Index last_row,
                 bool detailed)
    : market_(market),
      rules_(rules),
      first_(first),
      first_row_(market.row_of(first)),
      last_row_(last_row),
      detailed_(detailed),
      financed_(rules.borrow_spread > 0.0 || rules.short_fee > 0.0 ||
                !market.cash_returns.segment(first_row_, last_row - first_row_ + 1).isZero(0.0)),
      row_(first_row_),
      units_(Vector::Zero(market.assets())),
      base_row_(first_row_) {
  const Index rows = last_row - first_row_ + 1;
  ledger_.equity.resize(rows);
  ledger_.traded.setZero(market.decisions() - first);
  if (!detailed) return;
  ledger_.contributions.setZero(market.assets() + 2, rows);
  ledger_.exposure.setZero(2, rows);
}

void Account::advance(Index row, const Matrix& targets) {
  while (row_ < row) {
    trade(targets, true);
    if (equity_ <= 0.0) return;
    record();
    value_next_row();
    if (!detailed_ && !financed_ && !any_waiting_) coast(std::min(row, next_trade_row(targets)));
  }
  trade(targets, false);
}

Ledger Account::finish(const Matrix& targets) {
  advance(last_row_, targets);
  weights(ledger_.drifted);
  trade(targets, true);
  record();
  const Index rows = row_ - first_row_ + 1;
  ledger_.ruined = equity_ <= 0.0;
  ledger_.equity.conservativeResize(rows);
  if (detailed_) {
    ledger_.contributions.conservativeResize(Eigen::NoChange, rows);
    ledger_.exposure.conservativeResize(Eigen::NoChange, rows);
    // No more than everything is lost, so the parts of a ruin share that.
    auto last = ledger_.contributions.col(rows - 1);
    if (ledger_.ruined) last /= -last.sum();
  }
  return std::move(ledger_);
}

void Account::weights(Vector& out) const {
  if (equity_ > 0.0)
    out = units_.cwiseProduct(market_.prices.col(row_)) / equity_;
  else
    out.setZero(units_.size());
}

/// What cash earns from this row to the next, less the fees.
double Account::financing() const {
  const auto positions = units_.cwiseProduct(market_.prices.col(row_));
  const double cash = rules_.funded ? equity_ - positions.sum() : equity_;
  const double fees =
      rules_.borrow_spread * std::min(cash, 0.0) +
      (rules_.short_fee > 0.0 ? rules_.short_fee * positions.cwiseMin(0.0).sum() : 0.0);
  return cash * market_.cash_returns[row_ + 1] + fees * market_.years[row_ + 1];
}

void Account::value_next_row() {
  const double interest = financed_ ? financing() : 0.0;
  const auto prices = market_.prices.col(++row_);
  if (detailed_) {
    auto parts = ledger_.contributions.col(row_ - first_row_);
    parts.head(units_.size()) =
        units_.cwiseProduct(prices - market_.prices.col(row_ - 1)) / equity_;
    parts[units_.size() + 1] = interest / equity_;
  }
  base_equity_ += interest;
  equity_ = base_equity_ + units_.dot(prices - market_.prices.col(base_row_));
  traded_ = false;
}

Index Account::next_trade_row(const Matrix& targets) const {
  return next_order_ < targets.cols() ? market_.row_of(first_ + next_order_) + rules_.lag
                                      : last_row_ + 1;
}

/// Goes through rows on which only the prices change. A trial spends most of its rows here.
void Account::coast(Index until) {
  const auto base = market_.prices.col(base_row_);
  while (row_ < until && equity_ > 0.0 && equity_ < kInfinity) {
    ledger_.equity[row_ - first_row_] = equity_;
    equity_ = base_equity_ + units_.dot(market_.prices.col(++row_) - base);
  }
}

void Account::trade(const Matrix& targets, bool own_decision_known) {
  if (traded_ || equity_ <= 0.0) return;
  const bool due = row_ == next_trade_row(targets);
  if (due && rules_.lag == 0 && !own_decision_known) return;
  traded_ = true;
  if (due) {
    // It replaces whatever still waits.
    filling_ = market_.quoted.col(row_).array() || market_.ended.col(first_ + next_order_).array();
    waiting_ = !filling_;
    ++next_order_;
  } else {
    if (!any_waiting_) return;
    filling_ = waiting_ && market_.quoted.col(row_).array();
    if (!filling_.any()) return;
    waiting_ = waiting_ && !filling_;
  }
  any_waiting_ = waiting_.any();
  fill(targets.col(next_order_ - 1));
}

void Account::fill(VectorView target) {
  const auto prices = market_.prices.col(row_);
  trades_ = (target - units_.cwiseProduct(prices) / equity_).cwiseAbs();
  const bool whole = filling_.all();
  if (!whole) trades_ = filling_.select(trades_, 0.0);
  ledger_.traded[next_order_ - 1] += trades_.sum();
  const double before = equity_;
  equity_ *= 1.0 - rules_.costs.dot(trades_);
  if (whole)
    units_ = equity_ * target.cwiseQuotient(prices);
  else
    units_ = filling_.select(equity_ * target.cwiseQuotient(prices), units_);
  base_equity_ = equity_;
  base_row_ = row_;
  if (!detailed_) return;
  const Index at = row_ - first_row_;
  ledger_.contributions(units_.size(), at) =
      (equity_ - before) / (at == 0 ? 1.0 : ledger_.equity[at - 1]);
}

void Account::record() {
  if (!std::isfinite(equity_))
    throw NumericalError("equity overflowed; check the prices for jumps of many magnitudes");
  ledger_.equity[row_ - first_row_] = std::max(equity_, 0.0);
  if (!detailed_) return;
  weights(trades_);
  ledger_.exposure.col(row_ - first_row_) << trades_.lpNorm<1>(), trades_.sum();
}

}  // namespace gpfin
