#pragma once

#include <cmath>
#include <cstdint>
#include <random>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// Scatters a seed's bits, so that the streams of neighbouring seeds are unrelated.
inline std::uint64_t mixed(std::uint64_t seed) {
  for (int round = 0; round < 2; ++round) seed = (seed ^ seed >> 32) * 0xD6E8FEB86659FD93ULL + 1;
  return seed ^ seed >> 32;
}

/// Draws that are the same on every platform, which the standard distributions are not.
class Random {
 public:
  explicit Random(std::uint64_t seed)
      : engine_(seed * 0x9E3779B97F4A7C15ULL + 0x632BE59BD9B4E019ULL) {}

  /// Uniform on [0, 1).
  double uniform() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }

  double normal() {
    const double radius = std::sqrt(-2.0 * std::log1p(-uniform()));
    return radius * std::cos(2.0 * kPi * uniform());
  }

 private:
  // One word of state: a generator is seeded for every search, so seeding must cost nothing.
  std::linear_congruential_engine<std::uint64_t, 6364136223846793005ULL, 1442695040888963407ULL, 0>
      engine_;
};

}  // namespace gpfin
