#pragma once

#include <cstdint>

#include "gpfin/search/history.hpp"

namespace gpfin {

using Mask = Eigen::Array<bool, Eigen::Dynamic, 1>;

/// The evaluations as the models take them, a row each. Everything is finite.
struct Observations {
  /// It has no rows unless an evaluation has succeeded. Of a long history it has some, which
  /// depend on the seed. Rows before `since` are left out, and so are near replicates unless
  /// `noisy`.
  Observations(const History& history, Index width, std::uint64_t seed, bool noisy,
               Index since = 0);

  Matrix inputs, losses, constraints;
  Matrix pending;       ///< The inputs of the points under way.
  Mask feasible;        ///< As `Trial::feasible`.
  Mask outside_domain;  ///< Whether the domain does not admit the point.
  /// False for a failure or a penalty, whose loss stands here as the worst of the others.
  Mask genuine;
  bool partial = false;  ///< Whether the history has more.
};

/// At most `most` rows, in order: half of them the lowest, and half spread over the others.
std::vector<Index> thinned(const Vector& losses, Index most);

}  // namespace gpfin
