#include "gpfin/search/record.hpp"

#include <cmath>
#include <utility>

namespace gpfin {

std::vector<double> Record::cell_of(const Vector& inputs) {
  std::vector<double> cell(inputs.begin(), inputs.end());
  for (double& input : cell) input = std::round(input / kTwinCell);
  return cell;
}

Index Record::open(Trial trial) {
  const std::vector<double> point(trial.point.begin(), trial.point.end());
  const bool distinct = seen_.emplace(point, size()).second;
  distinct_eligible_ += distinct && trial.eligible;
  const auto [cell, alone] = cells_.emplace(cell_of(trial.inputs), size());
  if (!alone) twins_.emplace_back(cell->second, size());
  trial.echo = distinct && !alone && !trial.local;
  pending_.push_back(size());
  trials_.push_back(std::move(trial));
  return pending_.back();
}

void Record::drop_pending() {
  const Index row = size() - 1;
  require(!pending_.empty() && pending_.back() == row, "the last row is not waiting for a value");
  const Trial& trial = trials_.back();
  if (const auto first = seen_.find({trial.point.begin(), trial.point.end()});
      first->second == row) {
    seen_.erase(first);
    distinct_eligible_ -= trial.eligible;
  }
  if (!twins_.empty() && twins_.back().second == row)
    twins_.pop_back();
  else
    cells_.erase(cell_of(trial.inputs));
  pending_.pop_back();
  trials_.pop_back();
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
