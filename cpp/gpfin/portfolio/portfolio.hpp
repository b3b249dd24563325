#pragma once

#include "gpfin/portfolio/costs.hpp"
#include "gpfin/portfolio/execution.hpp"

namespace gpfin {

struct TradingRules {
  Index lag = 1;  ///< Rows from a decision to the close at which it is traded.
  CostModel costs;
  /// Whether positions are paid for out of cash. Futures are not.
  bool funded = true;
  /// Yearly: what negative cash pays above the cash rate, and what short positions pay.
  double borrow_spread = 0.0, short_fee = 0.0;

  /// Throws `InputError` unless the rules are well formed for this market.
  void check(const Market& market) const;
};

/// What a run did, from the row of its first decision on. On ruin it ends early, with a zero.
struct TradingRecord {
  Vector equity;
  /// For each decision, the sum of |target - drifted weight| over the orders that were filled.
  Vector traded;
  bool ruined = false;
  /// The weights that a decision on the last row would see.
  Vector drifted = {};

  // The rest is filled in only on request.
  /// A column per row: each asset's part in its return, then the parts of costs and of cash.
  Matrix contributions = {};
  /// A column per row: the gross and the net positions after its trades, as shares of equity.
  Matrix exposure = {};
  /// A column per row: the part of costs, split into spread, impact and holding.
  Matrix cost_parts = {};
  /// It stays empty unless the costs have volume.
  Execution execution = {};
};

/// Holds units of the assets, and goes through the rows. On each it values them, and then trades.
class Portfolio {
 public:
  /// Starts with an equity of 1 in cash, on the row of decision `first`.
  Portfolio(const Market& market, const TradingRules& rules, Index first, Index last_row,
            bool detailed);

  /// Goes to `row`, trading into the `targets`, a column per decision, that fall due on the way.
  /// It stops short only if an earlier row brought ruin. A decision on `row` itself is not traded
  /// until the next call, so its target need not be known yet.
  void advance(Index row, const Matrix& targets);
  TradingRecord finish(const Matrix& targets);

  Index row() const { return row_; }
  /// Sets each position's value now, as a share of equity.
  void weights(Vector& out) const;

 private:
  void value_next_row();
  double financing() const;
  Index next_trade_row(const Matrix& targets) const;
  void coast(Index until);
  void trade(const Matrix& targets, bool todays_target_known);
  void fill(VectorView target);
  double size_to_volume(VectorView target);
  double impact_of(Index asset, double size);
  void note_participation();
  void record_row();

  const Market& market_;
  const TradingRules& rules_;
  const Index first_, first_row_, last_row_;
  const bool detailed_, financed_, pays_holding_;
  TradingRecord record_;

  Index row_, next_order_ = 0;
  bool traded_ = false;  ///< Whether this row's trades are done.
  Vector units_, trades_;
  /// The weights that this row's volume lets the order reach, and how far short of it they are.
  Vector reached_, shortfall_;
  /// Each trade's share of V, and its value in money.
  std::vector<std::pair<double, double>> participations_;
  /// The assets whose part of the last order has found no price yet, or too little volume.
  Eigen::Array<bool, Eigen::Dynamic, 1> waiting_, filling_;
  bool any_waiting_ = false;
  // Equity is measured from the prices of the last trade, so that a flat book stays exactly flat.
  Index base_row_;
  double base_equity_ = 1.0, equity_ = 1.0;
};

}  // namespace gpfin
