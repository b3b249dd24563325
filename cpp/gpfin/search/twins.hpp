#pragma once

#include <optional>

#include "gpfin/acquisition/domain.hpp"
#include "gpfin/search/record.hpp"

/// Twins are two trials at one point, or a hair apart. A model cannot tell noise from a rugged
/// objective, but twins can: only noise makes them differ.
namespace gpfin {

/// What the twins of a record show. It follows from the record alone, so a search can be resumed.
struct TwinEvidence {
  explicit TwinEvidence(const Record& record);

  bool noisy() const { return differing > agreeing && 3 * differing >= tied; }
  /// Counts such as an accuracy can tie by chance, so it takes several ties to rule noise out.
  bool exact() const { return !noisy() && (agreeing > 0 || tied >= 3); }

  /// Pairs whose losses differ by more than a slope explains; by no more; and not at all.
  Index differing = 0, agreeing = 0, tied = 0;
  Index last_row = -1;  ///< Of the latest twin, told or not.
};

/// Whether the best trial differs more steeply from its nearest neighbour than from the next few.
/// The bottom of a smooth valley is flatter than its sides, and noise is not.
bool rough_at_best(const Record& record);

/// A new point that the domain admits, and that is the twin of a good trial. Nothing if no trial
/// that counts has a real parameter that can move.
std::optional<Vector> new_twin(const SearchDomain& domain, const Record& record);

}  // namespace gpfin
