#include "gpfin/numerics/sobol.hpp"

#include <iterator>

#include "gpfin/numerics/random.hpp"

namespace gpfin {
namespace {

// Joe and Kuo's starting numbers for the axes after the first, which make pairs of axes even too.
// Later axes take arbitrary odd numbers.
constexpr std::uint8_t kStartingNumbers[][7] = {{1},
                                                {1, 3},
                                                {1, 3, 1},
                                                {1, 1, 1},
                                                {1, 1, 3, 3},
                                                {1, 3, 5, 13},
                                                {1, 1, 5, 5, 17},
                                                {1, 1, 5, 5, 5},
                                                {1, 1, 7, 11, 19},
                                                {1, 1, 5, 1, 1},
                                                {1, 1, 1, 3, 11},
                                                {1, 3, 5, 5, 31},
                                                {1, 3, 3, 9, 7, 49},
                                                {1, 1, 1, 15, 21, 21},
                                                {1, 3, 1, 13, 27, 49},
                                                {1, 1, 1, 15, 7, 5},
                                                {1, 3, 1, 15, 13, 25},
                                                {1, 1, 5, 5, 19, 61},
                                                {1, 3, 7, 11, 23, 15, 103},
                                                {1, 3, 7, 13, 13, 15, 69},
                                                {1, 1, 3, 13, 7, 35, 63},
                                                {1, 3, 5, 9, 1, 25, 53},
                                                {1, 3, 1, 13, 9, 35, 107}};

std::size_t degree_of(std::uint32_t polynomial) {
  std::size_t degree = 0;
  while (polynomial >>= 1) ++degree;
  return degree;
}

/// Whether the powers of x run through every non-zero remainder, with coefficients modulo 2.
bool is_primitive(std::uint32_t polynomial) {
  const std::uint32_t top = 1U << degree_of(polynomial);
  std::uint32_t power = 1, order = 0;
  do {
    power <<= 1;
    if (power & top) power ^= polynomial;
    ++order;
  } while (power != 1);
  return order == top - 1;
}

std::uint32_t random_bits(Random& random) {
  return static_cast<std::uint32_t>(random.uniform() * 0x1p32);
}

}  // namespace

Sobol::Sobol(Index dimensions) {
  require(dimensions >= 1 && dimensions <= 1000, "a Sobol sequence has 1 to 1,000 dimensions");
  axes_.resize(static_cast<std::size_t>(dimensions));
  for (std::size_t bit = 0; bit < kBits; ++bit) axes_[0].directions[bit] = 1U << (kBits - 1 - bit);
  Random random(0);
  std::uint32_t polynomial = 1;
  for (std::size_t k = 1; k < axes_.size(); ++k) {
    do polynomial += 2;
    while (!is_primitive(polynomial));
    const std::size_t degree = degree_of(polynomial);
    auto& v = axes_[k].directions;
    for (std::size_t bit = 0; bit < degree; ++bit) {
      const std::uint32_t odd =
          k <= std::size(kStartingNumbers) ? kStartingNumbers[k - 1][bit] : random_bits(random) | 1;
      v[bit] = odd << (kBits - 1 - bit);
    }
    for (std::size_t bit = degree; bit < kBits; ++bit) {
      v[bit] = v[bit - degree] >> degree;
      for (std::size_t back = 1; back <= degree; ++back)
        if (polynomial >> (degree - back) & 1) v[bit] ^= v[bit - back];
    }
  }
}

Sobol::Sobol(Index dimensions, std::uint64_t seed) : Sobol(dimensions) {
  Random random(mixed(seed));
  for (Digits& axis : axes_) {
    const auto plain = axis.directions;
    axis.directions.fill(0);
    for (std::uint32_t digit = 1; digit != 0; digit <<= 1) {  // A digit alters only lesser ones.
      const std::uint32_t altered = digit | (random_bits(random) & (digit - 1));
      for (std::size_t bit = 0; bit < kBits; ++bit)
        axis.directions[bit] ^= plain[bit] & digit ? altered : 0;
    }
    axis.shift = random_bits(random);
  }
}

Vector Sobol::point(std::uint32_t number) const {
  Vector out(static_cast<Index>(axes_.size()));
  double* position = out.data();
  for (const Digits& axis : axes_) {
    std::uint32_t digits = axis.shift;
    const std::uint32_t* direction = axis.directions.data();
    for (std::uint32_t gray = number ^ number >> 1; gray != 0; gray >>= 1, ++direction)
      digits ^= gray & 1 ? *direction : 0;
    *position++ = digits * 0x1p-32;
  }
  return out;
}

Matrix Sobol::first(Index count) const {
  Matrix out(count, static_cast<Index>(axes_.size()));
  for (Index i = 0; i < count; ++i) out.row(i) = point(static_cast<std::uint32_t>(i));
  return out;
}

}  // namespace gpfin
