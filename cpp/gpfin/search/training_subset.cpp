#include "gpfin/search/training_subset.hpp"

#include <cmath>
#include <utility>

#include "gpfin/acquisition/hypervolume.hpp"
#include "gpfin/numerics/random.hpp"

namespace gpfin {
namespace {

// Up to 256 rows, a factorisation stays in the processor's registers and cache.
constexpr Index kLeastTrainingSize = 256, kTrainingPerInput = 24, kMostTrainingSize = 1000;
// The shares of the places that are filled once the latest, the nearest and the good are in.
constexpr double kLatestUpTo = 0.12, kNearestUpTo = 0.35, kGoodUpTo = 0.8;
constexpr double kWidestCell = 0.25, kNarrowestCell = 0.01;

class Subset {
 public:
  Subset(Index size, Index most) : chosen_(static_cast<std::size_t>(size)), most_(most) {}

  /// Adds the rows of the lowest finite keys, until this share of all the places is filled.
  void fill(double share, const Vector& keys) {
    std::vector<std::pair<double, Index>> open;
    for (Index row = 0; row < keys.size(); ++row)
      if (!has(row) && keys[row] < kInfinity) open.emplace_back(keys[row], row);
    const auto wanted = static_cast<Index>(share * static_cast<double>(most_)) - count_;
    const auto end = open.begin() + std::clamp<Index>(wanted, 0, static_cast<Index>(open.size()));
    std::nth_element(open.begin(), end, open.end());
    for (auto pick = open.begin(); pick != end; ++pick) add(pick->second);
  }

  void add(Index row) {
    count_ += !has(row);
    chosen_[static_cast<std::size_t>(row)] = true;
  }
  bool has(Index row) const { return chosen_[static_cast<std::size_t>(row)]; }

 private:
  std::vector<bool> chosen_;
  Index most_, count_ = 0;
};

/// Infinity for all but the lowest row in each cell of a grid, which is laid at random.
Vector lowest_in_cells(const Matrix& inputs, const Vector& losses, double side, Random& random) {
  Vector shifts(inputs.rows());
  for (double& shift : shifts) shift = 1e3 + random.uniform();
  // Two cells that share a slot count as one, which is seldom and does no harm.
  std::vector<Index> slots(static_cast<std::size_t>(8 * losses.size()), -1);
  Vector lowest = Vector::Constant(losses.size(), kInfinity);
  for (Index row = 0; row < losses.size(); ++row) {
    std::uint64_t cell = 0;
    for (Index k = 0; k < inputs.rows(); ++k)
      cell =
          0x9E3779B97F4A7C15ULL * cell +
          static_cast<std::uint64_t>(static_cast<std::int64_t>(inputs(k, row) / side + shifts[k]));
    Index& slot = slots[mixed(cell) % slots.size()];
    if (slot >= 0 && losses[slot] <= losses[row]) continue;
    if (slot >= 0) lowest[slot] = kInfinity;
    lowest[slot = row] = losses[row];
  }
  return lowest;
}

}  // namespace

Index max_training_size(Index width) {
  return std::clamp(kTrainingPerInput * width, kLeastTrainingSize, kMostTrainingSize);
}

std::vector<const Trial*> training_subset(const std::vector<const Trial*>& told, Index most,
                                          std::uint64_t seed) {
  const auto n = static_cast<Index>(told.size());
  Random random(seed);
  Matrix inputs(told[0]->inputs.size(), n), losses(n, told[0]->losses.size());
  Vector chance(n);
  Index row = 0;
  for (const Trial* trial : told) {
    inputs.col(row) = trial->inputs;
    losses.row(row) = trial->losses;
    if (!trial->feasible()) losses.row(row).setConstant(kInfinity);
    chance[row++] = random.uniform();
  }
  Subset subset(n, most);
  // One that succeeded is chosen, whether or not any is feasible.
  const auto succeeded = [](const Trial* trial) { return trial->losses.allFinite(); };
  Index best = std::find_if(told.begin(), told.end(), succeeded) - told.begin();
  subset.add(best);
  for (Index j = losses.cols(); j-- > 0 && losses.col(j).minCoeff() < kInfinity;) {
    losses.col(j).minCoeff(&best);
    subset.add(best);
  }
  subset.fill(kLatestUpTo, -Vector::LinSpaced(n, 0.0, 1.0));
  if (losses.cols() == 1) {
    subset.fill(kNearestUpTo, (inputs.colwise() - inputs.col(best)).colwise().squaredNorm());
    // The best trials crowd together, so only the best of each cell stands for a good place.
    const double side = kWidestCell * std::pow(kNarrowestCell / kWidestCell, random.uniform());
    const Vector places = lowest_in_cells(inputs, losses.col(0), side, random);
    subset.fill(kGoodUpTo, places);
  } else {
    Vector front = Vector::Constant(n, kInfinity);
    for (const Index each : pareto_front(losses)) front[each] = random.uniform();
    subset.fill(kGoodUpTo, front);
  }
  subset.fill(1.0, chance);
  std::vector<const Trial*> chosen;
  for (row = 0; row < n; ++row)
    if (subset.has(row)) chosen.push_back(told[static_cast<std::size_t>(row)]);
  return chosen;
}

}  // namespace gpfin
