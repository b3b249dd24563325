#pragma once

#include <functional>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// Lets the host program say how many threads one call may use. Without a hook it is one.
void set_thread_limit_hook(int (*hook)());

/// Calls `run` once for each of `tasks` numbers, in any order, on at most `most_threads` threads.
/// Each thread passes its own `scratch`, which starts empty. The threads end with the call, so a
/// later fork is safe. Only the caller's thread looks for an interrupt.
void share_tasks(Index tasks, Index most_threads,
                 const std::function<void(Index task, Matrix& scratch)>& run);

}  // namespace gpfin
