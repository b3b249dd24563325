#pragma once

#include "gpfin/search/history.hpp"

namespace gpfin {

/// Which kind of step comes next. It follows from the history alone, so a search can be resumed.
struct StepSchedule {
  /// It looks at the rows from `since` on. After their first `initial_points`, local and global
  /// steps share them as they have lately improved on the best. With noise an improvement is mostly
  /// luck, so the shares are fixed.
  StepSchedule(const History& history, Index since, Index initial_points, bool noisy);

  bool local;
  Index misses = 0;   ///< The local steps that have been told since the last improvement.
  Index stalled = 0;  ///< Likewise, the steps of either kind.
};

}  // namespace gpfin
