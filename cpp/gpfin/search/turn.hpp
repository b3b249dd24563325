#pragma once

#include "gpfin/search/record.hpp"

namespace gpfin {

/// Which kind of step comes next. It follows from the record alone, so a search can be resumed.
struct Turn {
  /// Local and global steps share the rows after the first `initial_points` as they have lately
  /// improved on the best. With noise an improvement is mostly luck, so the shares are fixed.
  Turn(const Record& record, Index initial_points, bool noisy);

  bool local;
  Index misses = 0;  ///< The local steps that have been told since the last improvement.
};

}  // namespace gpfin
