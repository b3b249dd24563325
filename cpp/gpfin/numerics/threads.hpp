#pragma once

#include <functional>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// How the host program governs threads. Without it, one call uses one thread.
struct ThreadHooks {
  int (*limit)();  ///< How many threads one call may use.
  /// Keep the BLAS to that limit and to `most` threads, and let it go again.
  void (*hold_blas)(const void* holder, int most);
  void (*release_blas)(const void* holder) noexcept;
};

/// The hooks must outlive all calls.
void set_thread_hooks(const ThreadHooks* hooks);

/// While one lives, the BLAS keeps to the host's limit on threads, and to `most`.
class BlasThreadLimit {
 public:
  explicit BlasThreadLimit(int most = std::numeric_limits<int>::max());
  BlasThreadLimit(const BlasThreadLimit&) = delete;
  ~BlasThreadLimit();

 private:
  const ThreadHooks* hooks_;
};

/// Calls `run` once for each of `tasks` numbers, in any order, on at most `most_threads` threads.
/// Each thread passes its own `scratch`, which starts empty. The threads end with the call, so a
/// later fork is safe. Only the caller's thread looks for an interrupt.
void share_tasks(Index tasks, Index most_threads,
                 const std::function<void(Index task, Matrix& scratch)>& run);

}  // namespace gpfin
