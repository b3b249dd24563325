#pragma once

#include "gpfin/acquisition/domain.hpp"
#include "gpfin/search/loss_model.hpp"
#include "gpfin/search/observations.hpp"

namespace gpfin {

/// The observations nearest to the incumbent, with a `ValleyKernel` fitted to them.
///
/// The fit learns a full metric, so it sees valleys in any direction. Everything is scaled to the
/// neighbours, so it sharpens as they close in.
struct Neighbourhood {
  /// Whether a domain has room for oblique valleys, and few enough inputs for a full metric.
  static bool suits(const SearchDomain& domain);

  /// Fits it from `start`, which it updates. After `misses` local steps in vain it is drawn
  /// tighter, and in time wide again. Returns nothing if too few observations are near.
  static std::optional<Neighbourhood> fitted(const SearchDomain& domain, const Observations& data,
                                             Index incumbent, bool noisy, Index misses,
                                             WarmStart& start);

  Vector centre;  ///< The incumbent's inputs.
  Matrix map;     ///< z = map (inputs - centre)
  Matrix z;       ///< A row for each neighbour.
  Vector losses, remoteness, theta;
  double reach;  ///< The length of z up to which the model is trusted.
  Matrix shape;  ///< The inverse of `map`, times `reach`.
};

}  // namespace gpfin
