#include "gpfin/portfolio/contest.hpp"

#include <cmath>

#include "gpfin/numerics/cholesky.hpp"
#include "gpfin/numerics/random.hpp"

namespace gpfin {
namespace {

using Lanes = Contest::Lanes;
constexpr Index kPairs = 2048, kLanes = Lanes::SizeAtCompileTime, kRowsAtOnce = small::kStep;
constexpr double kNugget = 1e-8, kLevel = 0.1;

/// The rows of `scale` L, `kRowsAtOnce` at a time, in the order that `correlate` reads them.
std::vector<float> packed_rows(const Cholesky& root, double scale) {
  const MatrixView lower = root.lower();
  std::vector<float> packed;
  for (Index top = 0; top < lower.rows(); top += kRowsAtOnce)
    for (Index k = 0; k < std::min(top + kRowsAtOnce, lower.rows()); ++k)
      for (Index i = top; i < top + kRowsAtOnce; ++i) {
        const double entry = k <= i && i < lower.rows() ? scale * lower(i, k) : 0.0;
        packed.push_back(std::abs(entry) < 1e-20 ? 0.0F : static_cast<float>(entry));
      }
  return packed;
}

/// errors <- L normals, for n variants.
void correlate(const float* packed, const Lanes* normals, const Index* rivals, Index n,
               Lanes* errors) {
  for (Index top = 0; top < n; top += kRowsAtOnce) {
    Lanes sums[kRowsAtOnce];
    for (Lanes& own : sums) own.setZero();
    for (Index k = 0, end = std::min(top + kRowsAtOnce, n); k < end; ++k) {
      const Lanes& normal = normals[rivals[k]];
      for (Lanes& own : sums) own += *packed++ * normal;
    }
    for (Index i = 0; i < kRowsAtOnce; ++i) errors[top + i] = sums[i];
  }
}

/// Shares each draw's win among the variants, by the exponential of how far they fall short.
void count_wins(const float* means, float sign, const Lanes* errors, Index n, Lanes* draws,
                Lanes* wins) {
  Lanes best = Lanes::Constant(-std::numeric_limits<float>::infinity()), total = Lanes::Zero();
  for (Index i = 0; i < n; ++i) best = best.max(draws[i] = means[i] + sign * errors[i]);
  // The floor keeps clear of denormal numbers, which are slow.
  for (Index i = 0; i < n; ++i) total += draws[i] = (draws[i] - best).max(-40.0F).exp();
  total = total.inverse();
  for (Index i = 0; i < n; ++i) wins[i] += draws[i] * total;
}

}  // namespace

Contest::Contest(Index variants) : normals_(static_cast<std::size_t>(kPairs / kLanes * variants)) {
  Random random(1);
  Lanes* normals = normals_.data();
  for (Index i = 0; i < variants; ++i)
    for (Index pair = 0; pair < kPairs; ++pair)
      normals[pair / kLanes * variants + i][pair % kLanes] = static_cast<float>(random.normal());
}

Vector Contest::chances(const Vector& means, const Matrix& covariances,
                        const Positions& rivals) const {
  const auto n = static_cast<Index>(rivals.size());
  Matrix covariance = rows_of(columns_of(covariances, rivals), rivals);
  const double size = covariance.diagonal().mean();
  // How far a variant typically is from the average one.
  const double apart = std::sqrt(std::max(size - covariance.mean(), 0.0) + kNugget * size);
  Cholesky root;
  for (double nugget = kNugget;; nugget *= 100.0) {
    if (nugget >= 1.0)
      throw NumericalError("the variants' returns overflowed; check them for huge values");
    covariance.diagonal().array() += nugget * size;
    root.reset(n) = covariance;
    if (root.factor() < 0) break;
  }

  // A draw's win is shared among those that are nearly level with its best. That is as if each
  // had a little noise of its own, and it makes the estimate smooth and far more precise.
  const double scale = 1.0 / (kLevel * apart);
  Vector out = entries_of(means, rivals);
  const double highest = out.maxCoeff();
  std::vector<float> shortfalls;
  for (const double mean : out) shortfalls.push_back(static_cast<float>(scale * (mean - highest)));
  const std::vector<float> packed = packed_rows(root, scale);
  std::vector<Lanes> errors(static_cast<std::size_t>(small::padded(n)), Lanes::Zero());
  std::vector<Lanes> draws = errors, wins = errors;
  for (Index set = 0; set < kPairs / kLanes; ++set) {
    correlate(packed.data(), normals_.data() + set * means.size(), rivals.data(), n, errors.data());
    for (const float sign : {1.0F, -1.0F})
      count_wins(shortfalls.data(), sign, errors.data(), n, draws.data(), wins.data());
  }
  for (Index i = 0; i < n; ++i) out[i] = static_cast<double>(wins.data()[i].sum());
  return out / out.sum();
}

}  // namespace gpfin
