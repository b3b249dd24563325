#pragma once

#include <cstdint>
#include <optional>

#include "gpfin/acquisition/acquisition.hpp"
#include "gpfin/acquisition/domain.hpp"

namespace gpfin {

struct MaximizerSettings {
  Index incumbent = 0;  ///< The observation around which the search looks most closely.
  std::uint64_t seed = 0;
  bool repeats = false;  ///< Whether an observed input may be the answer.

  /// Throws `InputError` unless the three fit together.
  void check(const Posterior& posterior, const SearchDomain& domain) const;
};

/// The distance along each input over which the posterior changes; at most 1.
Vector length_scales(const Posterior& posterior);

/// The inputs of the best point found that is allowed; nothing if the search met none.
std::optional<Vector> maximize_acquisition(Acquisition& acquisition, const SearchDomain& domain,
                                           const MaximizerSettings& settings);

/// The same within about the ellipsoid of the incumbent's inputs plus `shape` u, for |u| <= 1.
std::optional<Vector> maximize_nearby(Acquisition& acquisition, const SearchDomain& domain,
                                      const MaximizerSettings& settings, const Matrix& shape);

}  // namespace gpfin
