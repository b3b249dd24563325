#pragma once

#include "gpfin/search/record.hpp"

namespace gpfin {

/// Which kind of step comes next. It follows from the record alone, so a search can be resumed.
struct Turn {
  /// It looks at the rows from `since` on. After their first `initial_points`, local and global
  /// steps share them as they have lately improved on the best. With noise an improvement is mostly
  /// luck, so the shares are fixed.
  Turn(const Record& record, Index since, Index initial_points, bool noisy);

  bool local;
  Index misses = 0;   ///< The local steps that have been told since the last improvement.
  Index stalled = 0;  ///< Likewise, the steps of either kind.
};

}  // namespace gpfin
