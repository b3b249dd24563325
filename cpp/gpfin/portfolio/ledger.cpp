#include "gpfin/portfolio/ledger.hpp"

#include <cmath>

namespace gpfin {

void TradingRules::check(Index assets) const {
  require(lag >= 0 && costs.size() == assets && costs.allFinite() && (costs.array() >= 0.0).all(),
          "the lag, and the cost of each asset, must be at least 0");
}

Ledger simulate(const Market& market, MatrixView targets, Index first, Index last_row,
                const TradingRules& rules) {
  const Index count = targets.cols();
  require(first >= 0 && count > 0 && first + count <= market.decisions() &&
              targets.rows() == market.assets() && targets.allFinite(),
          "the targets must be finite, with a row per asset and a column per decision");
  require(last_row >= market.row_of(first) && last_row < market.rows(),
          "the last row must lie between the first decision and the end of the prices");
  rules.check(market.assets());

  const Index first_row = market.row_of(first);
  Ledger ledger;
  ledger.equity.resize(last_row - first_row + 1);
  ledger.traded.setZero(count);

  // Equity is measured from the prices of the last trade, so that a flat book stays exactly flat.
  Vector units = Vector::Zero(market.assets()), trades;
  Index next = 0, trade_row = first_row;
  double at_trade = 1.0;
  for (Index row = first_row; row <= last_row; ++row) {
    const auto prices = market.prices.col(row);
    double equity = at_trade + units.dot(prices - market.prices.col(trade_row));
    if (equity > 0.0 && next < count && row - market.row_of(first + next) == rules.lag) {
      const auto target = targets.col(next);
      trades = (target - units.cwiseProduct(prices) / equity).cwiseAbs();
      ledger.traded[next] = trades.sum();
      equity *= 1.0 - rules.costs.dot(trades);
      units = equity * target.cwiseQuotient(prices);
      at_trade = equity;
      trade_row = row;
      ++next;
    }
    if (!std::isfinite(equity))
      throw NumericalError("equity overflowed; check the prices for jumps of many magnitudes");
    ledger.equity[row - first_row] = std::max(equity, 0.0);
    if (equity <= 0.0) {
      ledger.equity.conservativeResize(row - first_row + 1);
      ledger.ruined = true;
      break;
    }
  }
  return ledger;
}

}  // namespace gpfin
