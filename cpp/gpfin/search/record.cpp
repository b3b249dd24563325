#include "gpfin/search/record.hpp"

#include <utility>

namespace gpfin {

Index Record::open(Trial trial) {
  if (seen_.emplace(trial.point.begin(), trial.point.end()).second && trial.eligible)
    ++distinct_eligible_;
  pending_.push_back(size());
  trials_.push_back(std::move(trial));
  return pending_.back();
}

void Record::close(Index row, Vector losses, Vector constraints) {
  const auto waiting = std::lower_bound(pending_.begin(), pending_.end(), row);
  require(waiting != pending_.end() && *waiting == row, "that row is not waiting for a value");
  pending_.erase(waiting);
  if (!losses.allFinite()) losses.setConstant(kUndefined);
  Trial& trial = trials_[static_cast<std::size_t>(row)];
  trial.losses = std::move(losses);
  trial.constraints = std::move(constraints);
}

}  // namespace gpfin
