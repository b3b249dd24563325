#include "gpfin/numerics/interrupt.hpp"

#include <atomic>
#include <chrono>

namespace gpfin {
namespace {
std::atomic<void (*)()> interrupt_hook{nullptr};
}

void set_interrupt_hook(void (*hook)()) { interrupt_hook = hook; }

void poll_interrupt() {
  using Clock = std::chrono::steady_clock;
  thread_local Clock::time_point next;
  const auto hook = interrupt_hook.load(std::memory_order_relaxed);
  if (hook == nullptr) return;
  const auto now = Clock::now();
  if (now < next) return;
  next = now + std::chrono::milliseconds(50);
  hook();
}

}  // namespace gpfin
