#include "gpfin/kernels/kernel.hpp"

#include <utility>

namespace gpfin {

void Kernel::evaluate_jets(const double*, const Tile&, const Along&, Jet*) const {
  throw InputError("this kernel does not take observed slopes");
}

void Kernel::add_jet_gradient(const double*, const Tile&, const Along&, const Jet*, double*) const {
  throw InputError("this kernel does not take observed slopes");
}

ColumnKernel::ColumnKernel(Columns columns) : columns_(std::move(columns)) {
  require(!columns_.empty(), "a kernel needs at least one input column");
  const auto [lowest, highest] = std::minmax_element(columns_.begin(), columns_.end());
  require(*lowest >= 0, "a kernel's columns cannot be negative");
  input_count_ = *highest + 1;
}

Index ColumnKernel::place_of(Index input) const {
  const auto place = std::find(columns_.begin(), columns_.end(), input);
  return place == columns_.end() ? -1 : place - columns_.begin();
}

}  // namespace gpfin
