#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "gpfin/acquisition/acquisition.hpp"

namespace gpfin {

/// Where an acquisition is searched: the unit cube, some of whose axes are discrete.
struct SearchDomain {
  /// For each axis, 0 if it is continuous, else its number of values m, which lie at (i + 1/2) / m.
  std::vector<Index> levels;
  /// Evenly spread points in the cube. Each search shifts them at random and scores them all.
  Matrix candidates;
  /// How many of the best candidates are refined by a local search.
  int local_searches = 0;
};

/// The best point found that is not among the posterior's observed inputs; nothing if every point
/// that the search met is. `incumbent` is the observation around which it looks most closely.
std::optional<Vector> maximize_acquisition(Acquisition& acquisition, const SearchDomain& domain,
                                           Index incumbent, std::uint64_t seed);

}  // namespace gpfin
