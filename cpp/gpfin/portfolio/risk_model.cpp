#include "gpfin/portfolio/risk_model.hpp"

#include "gpfin/numerics/interrupt.hpp"

namespace gpfin {

Matrix sample_covariance(const Market& market, const std::vector<Index>& assets, Index decision,
                         Index months, double shrinkage) {
  poll_interrupt();
  const Index start = market.rows_back(months, decision), count = market.row_of(decision) - start;
  require(start >= 0 && count >= 2, "a covariance needs at least two returns");
  const auto n = static_cast<Index>(assets.size());
  Matrix returns(n, count);
  for (Index t = 0; t < count; ++t)
    for (Index i = 0; i < n; ++i) {
      const Index asset = assets[static_cast<std::size_t>(i)];
      returns(i, t) = market.prices(asset, start + t + 1) / market.prices(asset, start + t) - 1.0;
    }
  const Vector mean = returns.rowwise().mean();
  returns.colwise() -= mean;

  Matrix lower = Matrix::Zero(n, n);
  lower.selfadjointView<Eigen::Lower>().rankUpdate(
      returns, market.periods_per_year[decision] / static_cast<double>(count - 1));
  if (!lower.allFinite())
    throw NumericalError("a covariance overflowed; check the prices for jumps of many magnitudes");
  Matrix covariance = (1.0 - shrinkage) * (lower + lower.transpose());
  covariance.diagonal() = lower.diagonal();
  return covariance;
}

std::shared_ptr<const ReducedCovariance> RiskCache::get(const Market& market,
                                                        const std::vector<Index>& assets,
                                                        Index decision, Index months,
                                                        double shrinkage) {
  const std::tuple key{decision, months, shrinkage};
  {
    const std::lock_guard lock(mutex_);
    if (const auto found = entries_.find(key); found != entries_.end()) return found->second;
  }
  // Outside the lock: two threads may both do this work, and they get the same bits.
  auto reduced = std::make_shared<const ReducedCovariance>(
      sample_covariance(market, assets, decision, months, shrinkage));
  const std::lock_guard lock(mutex_);
  entries_.emplace(key, reduced);
  if (entries_.size() > capacity_) entries_.erase(entries_.begin());
  return reduced;
}

}  // namespace gpfin
