#include "gpfin/portfolio/market.hpp"

namespace gpfin {

void Market::check() const {
  require(prices.size() > 0 && prices.allFinite() && (prices.array() > 0.0).all(),
          "prices must be positive and finite");
  const auto has_shape = [](const auto& table, Index height, Index width) {
    return table.rows() == height && table.cols() == width;
  };
  require(rows_back.rows() > 0 && has_shape(quoted, assets(), rows()) && years.size() == rows() &&
              cash_returns.size() == rows() && has_shape(tradable, assets(), decisions()) &&
              has_shape(ended, assets(), decisions()) &&
              has_shape(history_starts, assets(), decisions()) &&
              has_shape(periods_per_year, rows_back.rows(), decisions()),
          "the market's tables differ in their number of assets, rows or decisions");
  require(periods_per_year.allFinite() && (periods_per_year.array() > 0.0).all(),
          "periods_per_year must be positive and finite");
  require(years.allFinite() && cash_returns.allFinite(), "times and cash returns must be finite");
  for (Index decision = 0; decision < decisions(); ++decision) {
    const Index row = row_of(decision);
    require(row < rows() && row > (decision == 0 ? -1 : row_of(decision - 1)),
            "decision rows must rise, within the prices");
    require(rows_back.col(decision).maxCoeff() == row, "a window cannot start after its decision");
  }
}

}  // namespace gpfin
