#include "gpfin/portfolio/costs.hpp"

#include <cmath>
#include <utility>

namespace gpfin {

CostModel::CostModel(Matrix spread, Vector holding, TradeSize size)
    : spread_(std::move(spread)), holding_(std::move(holding)), size_(std::move(size)) {}

void CostModel::check(const Market& market) const {
  require(spread_.rows() == market.assets() && holding_.size() == market.assets() &&
              (spread_.cols() == 1 || spread_.cols() == market.rows()),
          "the costs and the market differ in their number of assets or rows");
  require(spread_.allFinite() && (spread_.array() >= 0.0).all() && holding_.allFinite() &&
              (holding_.array() >= 0.0).all() && std::isfinite(size_.impact) && size_.impact >= 0.0,
          "each cost must be finite and at least 0");
  require(size_.max_participation > 0.0, "max_participation must be above 0");
  require(has_volume() || !depends_on_size(), "impact and max_participation need volume");
  if (!has_volume()) return;
  const Matrix& volume = size_.liquidity->volume;
  require(volume.rows() == market.assets() && volume.cols() == market.rows() + 1,
          "the volume is of another market");
  require(size_.capital.size() == market.rows() && size_.capital.allFinite() &&
              (size_.capital.array() > 0.0).all(),
          "each row needs a capital that is finite and above 0");
}

Index CostModel::column_known(Index row, Index lag) const {
  require(row >= 0 && (spread_.cols() == 1 || row < spread_.cols()) &&
              (!has_volume() || row < size_.capital.size()),
          "no such row");
  return lag > 0 ? row + 1 : row;
}

void CostModel::expected(Index row, Index lag, Vector& spread, Vector& impact) const {
  const Index column = column_known(row, lag);
  spread = this->spread(row);
  if (!has_impact()) {
    impact.setZero(spread.size());
    return;
  }
  const auto illiquidity = size_.liquidity->illiquidity.col(column).array();
  impact = (illiquidity < 0.0)
               .select(impact_without_volume(row, column),
                       size_.impact * std::sqrt(size_.capital[row]) * illiquidity);
}

VectorView CostModel::expected_volume(Index row, Index lag) const {
  require(has_volume(), "these costs have no volume");
  return size_.liquidity->volume.col(column_known(row, lag));
}

double CostModel::impact(Index asset, Index row, Index measured) const {
  const double illiquidity = size_.liquidity->illiquidity(asset, measured);
  return illiquidity < 0.0 ? impact_without_volume(row, measured)
                           : size_.impact * std::sqrt(size_.capital[row]) * illiquidity;
}

/// The dearest asset's; or, if none has had volume yet, as if V were the capital.
double CostModel::impact_without_volume(Index row, Index measured) const {
  const double largest = size_.liquidity->illiquidity.col(measured).maxCoeff();
  return size_.impact *
         (largest < 0.0 ? kGuessedDeviation : std::sqrt(size_.capital[row]) * largest);
}

}  // namespace gpfin
