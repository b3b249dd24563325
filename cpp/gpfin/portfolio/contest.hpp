#pragma once

#include "gpfin/numerics/selection.hpp"

namespace gpfin {

/// Estimates each variant's probability of being the best, from the same draws on every date. So
/// the estimate moves only when the posterior does.
class Contest {
 public:
  explicit Contest(Index variants);

  /// Returns a probability for each of the `rivals`, under a normal law for all the variants.
  Vector chances(const Vector& means, const Matrix& covariances, const Positions& rivals) const;

  /// Some draws, side by side.
  using Lanes = Eigen::Array<float, 16, 1>;

 private:
  std::vector<Lanes> normals_;  ///< For each set of lanes, one for each variant.
};

}  // namespace gpfin
