#include "gpfin/kernels/kernel.hpp"

#include <algorithm>

namespace gpfin {

Index checked_input_count(const Columns& columns) {
  require(!columns.empty(), "a kernel needs at least one input column");
  const auto [lowest, highest] = std::minmax_element(columns.begin(), columns.end());
  require(*lowest >= 0, "a kernel's columns cannot be negative");
  return *highest + 1;
}

}  // namespace gpfin
