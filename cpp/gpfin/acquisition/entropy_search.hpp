#pragma once

#include "gpfin/acquisition/support.hpp"

namespace gpfin {

/// The log of what a noisy observation tells of where the minimum is, in nats: the expected fall
/// in the entropy of the minimiser, whose law is counted in joint draws before and after.
class EntropySearch final : public Acquisition {
 public:
  /// The minimiser is one of the support's `locations` likeliest points.
  EntropySearch(const Support& support, Index locations, Index draws, std::uint64_t seed);

  void score(MatrixView points, Vector& scores) override;
  Matrix hints() const override { return locations_.points(); }

 private:
  /// `shift` is how far each location's mean moves for one deviation of the observation, and
  /// `outcomes` the standardised observation that goes with each draw.
  double information(const Vector& shift, const Vector& outcomes);

  Random random_;
  Support locations_;
  PivotedRoot root_;
  Matrix shocks_, values_;  ///< A row for each draw: standard normals, and the function from them.
  Vector residual_shocks_;  ///< The part of the observation that the locations do not explain.
  Vector steps_, lowest_, where_;
};

}  // namespace gpfin
