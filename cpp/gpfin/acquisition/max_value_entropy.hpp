#pragma once

#include "gpfin/acquisition/support.hpp"

namespace gpfin {

/// The log of what the function's value at a point tells of its lowest value, in nats: the entropy
/// that it loses when it is known to lie above that value (Wang and Jegelka's max-value entropy).
class MaxValueEntropy final : public PointwiseAcquisition {
 public:
  /// The lowest values are those of `draws` joint draws at the support.
  MaxValueEntropy(const Support& support, Index draws, std::uint64_t seed);

  MomentScore at(double mean, double variance) const override;

 private:
  Vector minima_;
};

}  // namespace gpfin
