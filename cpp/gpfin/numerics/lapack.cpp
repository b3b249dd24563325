#include "gpfin/numerics/lapack.hpp"

#include <atomic>

namespace gpfin {
namespace {
std::atomic<const Lapack*> installed{nullptr};
}

void install_lapack(const Lapack& routines) {
  static const Lapack first = routines;
  installed = &first;
}

const Lapack* installed_lapack() { return installed; }

}  // namespace gpfin
