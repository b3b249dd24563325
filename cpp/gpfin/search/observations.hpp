#pragma once

#include "gpfin/search/record.hpp"

namespace gpfin {

using Mask = Eigen::Array<bool, Eigen::Dynamic, 1>;

/// The evaluations as the models take them, a row each. Everything is finite.
struct Observations {
  /// It has no rows unless an evaluation has succeeded.
  Observations(const Record& record, Index width);

  Matrix inputs, losses, constraints;
  Matrix pending;  ///< The inputs of the points under way.
  Mask counts;     ///< As `Trial::counts`.
  Mask foreign;    ///< Whether the domain does not admit the point.
  /// False for a failure or a penalty, whose loss stands here as the worst of the others.
  Mask genuine;
};

/// At most `most` rows, in order: half of them the lowest, and half spread over the others.
std::vector<Index> thinned(const Vector& losses, Index most);

}  // namespace gpfin
