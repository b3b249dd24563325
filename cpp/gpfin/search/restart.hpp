#pragma once

#include <cstdint>

#include "gpfin/acquisition/domain.hpp"
#include "gpfin/search/history.hpp"

/// A long search that has stopped improving starts again elsewhere, with models that see only the
/// new trials. Otherwise no other valley would be followed down: none of its first points can beat
/// a best value that has been polished.
namespace gpfin {

/// Whether the trials from row `since` on have nothing more to give.
bool restart_is_due(const History& history, Index since, Index initial_points, Index parameters);

/// The inputs of one of the first points of the restart at row `since`. They are scattered around
/// the middle of a few good places found before it, at a scale that varies between restarts.
Vector restart_inputs(const SearchDomain& domain, const History& history, Index since,
                      std::uint64_t seed);

}  // namespace gpfin
