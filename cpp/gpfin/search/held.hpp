#pragma once

#include <cstdint>

#include "gpfin/search/record.hpp"

namespace gpfin {

/// The most observations that a model of so many inputs holds, which bounds the time of a step.
Index most_held(Index width);

/// Which of too many trials, all told, the models hold at one step: the latest, those nearest to
/// the best, the best of other good places or of a front, and a sample of the rest. The seed varies
/// the last two, so no part of the space is forgotten for long. They keep their order.
std::vector<const Trial*> held_trials(const std::vector<const Trial*>& told, Index most,
                                      std::uint64_t seed);

}  // namespace gpfin
