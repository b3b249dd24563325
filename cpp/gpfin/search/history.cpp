#include "gpfin/search/history.hpp"

#include <cmath>
#include <utility>

namespace gpfin {

std::vector<double> History::cell_of(const Vector& inputs) {
  std::vector<double> cell(inputs.begin(), inputs.end());
  for (double& input : cell) input = std::round(input / kReplicateCell);
  return cell;
}

Vector History::feasible_losses(Index count) const {
  Vector losses = Vector::Constant(count, kInfinity);
  for (Index row = 0; row < count; ++row)
    if (const Trial& trial = (*this)[row]; trial.feasible()) losses[row] = trial.losses[0];
  return losses;
}

Index History::open(Trial trial) {
  const std::vector<double> point(trial.point.begin(), trial.point.end());
  const bool distinct = seen_.emplace(point, size()).second;
  distinct_eligible_ += distinct && trial.eligible;
  const auto [cell, first_in_cell] = cells_.emplace(cell_of(trial.inputs), size());
  if (!first_in_cell) replicates_.emplace_back(cell->second, size());
  trial.near_replicate = distinct && !first_in_cell && !trial.local;
  pending_.push_back(size());
  trials_.push_back(std::move(trial));
  return pending_.back();
}

void History::drop_pending() {
  const Index row = size() - 1;
  require(!pending_.empty() && pending_.back() == row, "the last row is not waiting for a value");
  const Trial& trial = trials_.back();
  if (const auto first = seen_.find({trial.point.begin(), trial.point.end()});
      first->second == row) {
    seen_.erase(first);
    distinct_eligible_ -= trial.eligible;
  }
  if (!replicates_.empty() && replicates_.back().second == row)
    replicates_.pop_back();
  else
    cells_.erase(cell_of(trial.inputs));
  pending_.pop_back();
  trials_.pop_back();
}

void History::close(Index row, Vector losses, Vector constraints) {
  const auto waiting = std::lower_bound(pending_.begin(), pending_.end(), row);
  require(waiting != pending_.end() && *waiting == row, "that row is not waiting for a value");
  pending_.erase(waiting);
  if (!losses.allFinite()) losses.setConstant(kUndefined);
  Trial& trial = trials_[static_cast<std::size_t>(row)];
  trial.losses = std::move(losses);
  trial.constraints = std::move(constraints);
}

}  // namespace gpfin
