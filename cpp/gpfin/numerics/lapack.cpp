#include "gpfin/numerics/lapack.hpp"

#include <atomic>

namespace gpfin {
namespace {
std::atomic<const Lapack*> installed{nullptr};
std::atomic<void (*)()> lapack_hook{nullptr};
}  // namespace

void install_lapack(const Lapack& routines) {
  static const Lapack first = routines;
  installed = &first;
}

void set_lapack_hook(void (*hook)()) { lapack_hook = hook; }

const Lapack* installed_lapack() {
  if (const auto hook = lapack_hook.load(); hook != nullptr && installed == nullptr) hook();
  return installed;
}

}  // namespace gpfin
