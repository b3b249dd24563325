#include "gpfin/numerics/threads.hpp"

#include <atomic>
#include <future>
#include <vector>

#include "gpfin/numerics/interrupt.hpp"

namespace gpfin {
namespace {
std::atomic<const ThreadHooks*> thread_hooks{nullptr};
}

void set_thread_hooks(const ThreadHooks* hooks) { thread_hooks = hooks; }

BlasThreadLimit::BlasThreadLimit(int most) : hooks_(thread_hooks) {
  if (hooks_ != nullptr) hooks_->hold_blas(this, most);
}

BlasThreadLimit::~BlasThreadLimit() {
  if (hooks_ != nullptr) hooks_->release_blas(this);
}

void share_tasks(Index tasks, Index most_threads,
                 const std::function<void(Index task, Matrix& scratch)>& run) {
  std::atomic<Index> next{0};
  const auto work = [&](bool is_caller) {
    Matrix scratch;
    try {
      for (Index task; (task = next++) < tasks;) {
        if (is_caller) poll_interrupt();
        run(task, scratch);
      }
    } catch (...) {
      next = tasks;
      throw;
    }
  };
  const ThreadHooks* hooks = thread_hooks;
  const Index threads =
      most_threads > 1 && hooks ? std::min<Index>(most_threads, hooks->limit()) : 1;
  // A future waits for its thread when destroyed, and is deferred if no thread can be started.
  std::vector<std::future<void>> helpers;
  for (Index count = 1; count < threads; ++count) helpers.push_back(std::async(work, false));
  work(true);
  for (auto& helper : helpers) helper.get();
}

}  // namespace gpfin
