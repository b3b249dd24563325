#pragma once

#include <cstdint>

#include "gpfin/gp/evidence.hpp"

namespace gpfin {

struct Chain {
  Matrix draws;  ///< A row for each draw after the warm-up.
  int divergences = 0;
};

/// Samples `theta` by Hamiltonian Monte Carlo, bouncing off the prior's box. The warm-up adapts
/// the step size toward `target_acceptance`, and a mass for each coordinate.
Chain sample_hyperparameters(Evidence& evidence, const Hyperprior& prior, const Vector& start,
                             int warmup, int draws, double target_acceptance, std::uint64_t seed);

}  // namespace gpfin
