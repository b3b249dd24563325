#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// Sobol's sequence in the unit cube. Along any one axis, its first 2^k points have one in each
/// of 2^k equal cells.
class Sobol {
 public:
  explicit Sobol(Index dimensions);

  /// Scrambled by a random triangular matrix and a digital shift, which keep it as even.
  Sobol(Index dimensions, std::uint64_t seed);

  Vector point(std::uint32_t number) const;

  /// The first `count` points, a row each.
  Matrix first(Index count) const;

 private:
  static constexpr std::size_t kBits = 32;
  struct Digits {
    std::array<std::uint32_t, kBits> directions;
    std::uint32_t shift = 0;
  };
  std::vector<Digits> axes_;
};

}  // namespace gpfin
