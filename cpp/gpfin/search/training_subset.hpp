#pragma once

#include <cstdint>

#include "gpfin/search/history.hpp"

namespace gpfin {

/// The most observations on which a model of so many inputs trains. It bounds the time of a step.
Index max_training_size(Index width);

/// The finished trials on which the models train at one step, when there are too many: the latest,
/// those nearest to the best, the best of other good places or of a front, and a sample of the
/// rest. The seed varies the last two, so no part of the space is forgotten for long. They keep
/// their order.
std::vector<const Trial*> training_subset(const std::vector<const Trial*>& told, Index most,
                                          std::uint64_t seed);

}  // namespace gpfin
