#include "gpfin/numerics/threads.hpp"

#include <atomic>
#include <future>
#include <vector>

#include "gpfin/numerics/interrupt.hpp"

namespace gpfin {
namespace {
std::atomic<int (*)()> thread_limit_hook{nullptr};
}

void set_thread_limit_hook(int (*hook)()) { thread_limit_hook = hook; }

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
  const auto hook = thread_limit_hook.load();
  const Index threads = most_threads > 1 && hook ? std::min<Index>(most_threads, hook()) : 1;
  // A future waits for its thread when destroyed, and is deferred if no thread can be started.
  std::vector<std::future<void>> helpers;
  for (Index count = 1; count < threads; ++count) helpers.push_back(std::async(work, false));
  work(true);
  for (auto& helper : helpers) helper.get();
}

}  // namespace gpfin
