#pragma once

#include "gpfin/acquisition/acquisition.hpp"
#include "gpfin/acquisition/domain.hpp"

namespace gpfin {

/// Climbs from `inputs` along the continuous axes, within the domain's linear constraints, and
/// returns the score at the end. Each step is quasi-Newton's, to the best point of the polytope.
///
/// The columns of `shape` are the first guess at the steps over which the score changes.
double climb_within_polytope(Acquisition& acquisition, const SearchDomain& domain,
                             const Matrix& shape, Vector& inputs);

}  // namespace gpfin
