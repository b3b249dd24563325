#pragma once

#include <optional>

#include "gpfin/acquisition/domain.hpp"
#include "gpfin/search/history.hpp"

/// Replicates are trials at one point, or within `History::kReplicateCell` of it. A model cannot
/// tell noise from a rugged objective, but replicates can: only noise makes them differ.
namespace gpfin {

/// What the replicates of a history show. It follows from the history alone, so a search can be
/// resumed.
struct ReplicateTest {
  explicit ReplicateTest(const History& history);

  bool noisy() const { return differing > agreeing && 3 * differing >= tied; }
  /// Counts such as an accuracy can tie by chance, so it takes several ties to rule noise out.
  bool exact() const { return !noisy() && (agreeing > 0 || tied >= 3); }

  /// Pairs whose losses differ by more than a slope explains; by no more; and not at all.
  Index differing = 0, agreeing = 0, tied = 0;
  Index last_row = -1;  ///< Of the latest replicate, told or not.
};

/// Whether the best trial differs more steeply from its nearest neighbour than from the next few.
/// The bottom of a smooth valley is flatter than its sides, and noise is not.
bool rough_at_best(const History& history);

/// A new point that the domain admits, and that is a replicate of a good trial. Nothing if no
/// feasible trial has a real parameter that can move.
std::optional<Vector> new_replicate(const SearchDomain& domain, const History& history);

}  // namespace gpfin
