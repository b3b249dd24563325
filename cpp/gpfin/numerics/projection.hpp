#pragma once

#include <optional>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// The points x with lower <= (x, rows x) <= upper: the entries for x come first, then one for
/// each row. A limit counts as met if it is missed by no more than its `tolerance`.
struct Inequalities {
  Matrix rows;
  Vector lower, upper, tolerance;
};

/// The shortest u for which target + root u meets the inequalities, or nothing if none does. It is
/// exact, by Goldfarb and Idnani's dual method. A zero row of `root` holds that entry of x still.
std::optional<Vector> shortest_move(const Inequalities& limits, Vector target, const Matrix& root);

}  // namespace gpfin
