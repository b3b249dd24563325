#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <tuple>

#include "gpfin/portfolio/exact.hpp"
#include "gpfin/portfolio/market.hpp"

namespace gpfin {

/// The annualised sample covariance of the returns of `assets` over `months` up to a decision,
/// with its off-diagonal entries multiplied by 1 - shrinkage.
Matrix sample_covariance(const Market& market, const std::vector<Index>& assets, Index decision,
                         Index months, double shrinkage);

/// Reduced covariances, kept so that the trials of a study, on any thread, share them.
class RiskCache {
 public:
  /// When more than `capacity` are held, the earliest decision's goes: a study moves forward.
  explicit RiskCache(std::size_t capacity) : capacity_(capacity) {}

  /// `market` and, for a given decision, `assets` must be the same in every call.
  std::shared_ptr<const ReducedCovariance> get(const Market& market,
                                               const std::vector<Index>& assets, Index decision,
                                               Index months, double shrinkage);

 private:
  std::size_t capacity_;
  std::mutex mutex_;
  std::map<std::tuple<Index, Index, double>, std::shared_ptr<const ReducedCovariance>> entries_;
};

}  // namespace gpfin
