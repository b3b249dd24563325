#pragma once

#include <map>
#include <utility>
#include <vector>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

struct Trial {
  Vector point, inputs;
  /// Whether the domain admits the point. Otherwise it informs the models, but is never the best.
  bool eligible = true;
  bool local = false;  ///< Whether it was scheduled as a local step.
  Vector losses = {};  ///< Empty until told. NaN if the evaluation failed.
  Vector constraints = {};
  /// Whether it replicates an earlier trial without being at its very point. It shows only noise.
  bool near_replicate = false;

  bool told() const { return losses.size() > 0; }
  /// Whether it succeeded, is eligible and met the measured constraints.
  bool feasible() const {
    return told() && eligible && losses.allFinite() && (constraints.array() <= 0.0).all();
  }
};

/// What a search has tried. A row is opened when its point is asked for, so the order of the
/// answers does not matter.
class History {
 public:
  /// Trials are replicates if their inputs round to the same multiples of this.
  static constexpr double kReplicateCell = 1e-6;

  const std::vector<Trial>& trials() const { return trials_; }
  const Trial& operator[](Index row) const { return trials_[static_cast<std::size_t>(row)]; }
  Index size() const { return static_cast<Index>(trials_.size()); }
  /// The rows that are not yet told, in order.
  const std::vector<Index>& pending() const { return pending_; }
  bool has(const Vector& point) const { return seen_.count({point.begin(), point.end()}) > 0; }
  bool has_replicate(const Vector& inputs) const { return cells_.count(cell_of(inputs)) > 0; }
  /// For each trial that has an earlier replicate, the first such row and the later one.
  const std::vector<std::pair<Index, Index>>& replicates() const { return replicates_; }
  /// The number of different points that the domain admits.
  Index distinct_eligible() const { return distinct_eligible_; }

  /// The first loss of each of the first `count` rows; infinite where the trial is not feasible.
  Vector feasible_losses(Index count) const;

  /// Returns the new row.
  Index open(Trial trial);

  /// Forgets the last row, which must be pending.
  void drop_pending();

  /// One loss that is not finite makes the whole evaluation a failure.
  void close(Index row, Vector losses, Vector constraints);

 private:
  static std::vector<double> cell_of(const Vector& inputs);

  std::vector<Trial> trials_;
  std::vector<Index> pending_;
  std::map<std::vector<double>, Index> seen_, cells_;  ///< The first row of each.
  std::vector<std::pair<Index, Index>> replicates_;
  Index distinct_eligible_ = 0;
};

}  // namespace gpfin
