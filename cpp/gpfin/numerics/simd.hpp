#pragma once

#include <cstdint>
#include <cstring>

#include "gpfin/numerics/types.hpp"

/// The only place that touches Eigen's packet layer.
namespace gpfin::simd {

using Pack = Eigen::internal::find_best_packet<double, 4>::type;
inline constexpr int kWidth = Eigen::internal::unpacket_traits<Pack>::size;

EIGEN_ALWAYS_INLINE Pack load(const double* from) { return Eigen::internal::ploadu<Pack>(from); }
EIGEN_ALWAYS_INLINE void store(double* to, Pack a) { Eigen::internal::pstoreu(to, a); }
EIGEN_ALWAYS_INLINE void prefetch(const double* from) { Eigen::internal::prefetch(from); }
EIGEN_ALWAYS_INLINE Pack broadcast(double a) { return Eigen::internal::pset1<Pack>(a); }
EIGEN_ALWAYS_INLINE Pack add(Pack a, Pack b) { return Eigen::internal::padd(a, b); }
EIGEN_ALWAYS_INLINE Pack sub(Pack a, Pack b) { return Eigen::internal::psub(a, b); }
EIGEN_ALWAYS_INLINE Pack mul(Pack a, Pack b) { return Eigen::internal::pmul(a, b); }
EIGEN_ALWAYS_INLINE Pack div(Pack a, Pack b) { return Eigen::internal::pdiv(a, b); }
/// a * b + c
EIGEN_ALWAYS_INLINE Pack fma(Pack a, Pack b, Pack c) { return Eigen::internal::pmadd(a, b, c); }
EIGEN_ALWAYS_INLINE double sum(Pack a) { return Eigen::internal::predux(a); }

/// The sums of `kWidth` packs, side by side.
EIGEN_ALWAYS_INLINE Pack sums_of(const Pack* packs) {
  Eigen::internal::PacketBlock<Pack, kWidth> block;
  for (int c = 0; c < kWidth; ++c) block.packet[c] = packs[c];
  Eigen::internal::ptranspose(block);
  for (int half = kWidth / 2; half > 0; half /= 2)
    for (int c = 0; c < half; ++c) block.packet[c] = add(block.packet[c], block.packet[c + half]);
  return block.packet[0];
}

EIGEN_ALWAYS_INLINE std::uint64_t bits_of(double value) {
  std::uint64_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

EIGEN_ALWAYS_INLINE double from_bits(std::uint64_t bits) {
  double value;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

EIGEN_ALWAYS_INLINE double sum(const double* values, Index size) {
  Pack packs = broadcast(0.0);
  Index i = 0;
  for (; i + kWidth <= size; i += kWidth) packs = add(packs, load(values + i));
  double total = sum(packs);
  for (; i < size; ++i) total += values[i];
  return total;
}

EIGEN_ALWAYS_INLINE double dot(const double* a, const double* b, Index size) {
  Pack even = broadcast(0.0), odd = even;
  Index i = 0;
  for (; i + 2 * kWidth <= size; i += 2 * kWidth) {
    even = fma(load(a + i), load(b + i), even);
    odd = fma(load(a + i + kWidth), load(b + i + kWidth), odd);
  }
  double total = sum(add(even, odd));
  for (; i < size; ++i) total += a[i] * b[i];
  return total;
}

/// log(whole) for a normal positive number, within a few ulp, without branches. `less_one` is
/// whole - 1, which a caller may know more exactly.
EIGEN_ALWAYS_INLINE double log_of(double whole, double less_one) {
  // whole = 2^k m with m between sqrt(1/2) and sqrt(2), and log m = 2 atanh((m - 1) / (m + 1)).
  const std::uint64_t exponent = (bits_of(whole) + 0x00095F619980C433ULL) >> 52;
  const double k = from_bits(exponent | 0x4330000000000000ULL) - (4503599627370496.0 + 1023.0);
  const double m = from_bits(bits_of(whole) - ((exponent - 1023) << 52));
  const double excess = k == 0.0 ? less_one : m - 1.0;
  const double s = excess / (2.0 + excess), s2 = s * s;
  double series = 1.0 / 19;
  series = (series * s2 + 1.0 / 17) * s2 + 1.0 / 15;
  series = (series * s2 + 1.0 / 13) * s2 + 1.0 / 11;
  series = (series * s2 + 1.0 / 9) * s2 + 1.0 / 7;
  series = (series * s2 + 1.0 / 5) * s2 + 1.0 / 3;
  return k * 0.6931471805599453 + 2.0 * (s + s * s2 * series);
}

EIGEN_ALWAYS_INLINE double log_of(double x) { return log_of(x, x - 1.0); }
EIGEN_ALWAYS_INLINE double log_one_plus(double x) { return log_of(1.0 + x, x); }

/// exp(-x) for x >= 0, within a few ulp, without branches so that loops over it vectorise.
/// Results below 1e-150 are zero: their products would be subnormal, which is very slow.
EIGEN_ALWAYS_INLINE double exp_negative(double x) {
  // exp(-x) = 2^k exp(r) with |r| <= ln(2) / 2. Adding 1.5 * 2^52 leaves k in the low bits.
  constexpr double kRounder = 6755399441055744.0 + 1023.0;
  const double shifted = kRounder - x * 1.4426950408889634;
  const double k = shifted - kRounder;
  const double r = (-x - k * 6.93147180369123816490e-01) - k * 1.90821492927058770002e-10;
  // The Taylor series, as even and odd halves to shorten the chain of dependent steps.
  const double r2 = r * r;
  double even = 1.0 / 479001600;
  even = even * r2 + 1.0 / 3628800;
  even = even * r2 + 1.0 / 40320;
  even = even * r2 + 1.0 / 720;
  even = even * r2 + 1.0 / 24;
  even = even * r2 + 0.5;
  double odd = 1.0 / 39916800;
  odd = odd * r2 + 1.0 / 362880;
  odd = odd * r2 + 1.0 / 5040;
  odd = odd * r2 + 1.0 / 120;
  odd = odd * r2 + 1.0 / 6;
  const double series = 1.0 + (r + r2 * (even + r * odd));
  return x < 345.0 ? series * from_bits(bits_of(shifted) << 52) : 0.0;
}

struct Wave {
  double sine, cosine;
};

/// The sine and cosine of 2 pi turns, within a few ulp of 1, without branches.
EIGEN_ALWAYS_INLINE Wave wave_at(double turns) {
  // turns = k / 2 + r with |r| <= 1 / 4, exactly. An odd k changes both signs.
  constexpr double kRounder = 6755399441055744.0;
  const double shifted = 2.0 * turns + kRounder;
  const double left = turns - 0.5 * (shifted - kRounder);
  const double half = kPi * (left * left < 0.1 ? left : 0.0), h2 = half * half;
  double s = -1.0 / 1307674368000, c = 1.0 / 20922789888000;
  s = ((s * h2 + 1.0 / 6227020800) * h2 - 1.0 / 39916800) * h2 + 1.0 / 362880;
  s = (((s * h2 - 1.0 / 5040) * h2 + 1.0 / 120) * h2 - 1.0 / 6) * h2 * half + half;
  c = ((c * h2 - 1.0 / 87178291200) * h2 + 1.0 / 479001600) * h2 - 1.0 / 3628800;
  c = ((((c * h2 + 1.0 / 40320) * h2 - 1.0 / 720) * h2 + 1.0 / 24) * h2 - 0.5) * h2 + 1.0;
  const std::uint64_t flip = bits_of(shifted) << 63;
  return {from_bits(bits_of(2.0 * s * c) ^ flip), from_bits(bits_of(1.0 - 2.0 * s * s) ^ flip)};
}

}  // namespace gpfin::simd
