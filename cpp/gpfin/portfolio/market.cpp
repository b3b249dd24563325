#include "gpfin/portfolio/market.hpp"

namespace gpfin {

void Market::check() const {
  require(prices.size() > 0 && prices.allFinite() && (prices.array() > 0.0).all(),
          "prices must be positive and finite");
  require(rows_back.rows() > 0 && tradable.rows() == assets() && tradable.cols() == decisions() &&
              periods_per_year.size() == decisions(),
          "the market's tables differ in their number of assets or decisions");
  require(periods_per_year.allFinite() && (periods_per_year.array() > 0.0).all(),
          "periods_per_year must be positive and finite");
  for (Index decision = 0; decision < decisions(); ++decision) {
    const Index row = row_of(decision);
    require(row < rows() && row > (decision == 0 ? -1 : row_of(decision - 1)),
            "decision rows must rise, within the prices");
    require(rows_back.col(decision).maxCoeff() == row, "a window cannot start after its decision");
  }
}

}  // namespace gpfin
