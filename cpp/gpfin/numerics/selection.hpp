#pragma once

#include <vector>

#include "gpfin/numerics/products.hpp"

/// Parts picked by their positions. Eigen's indexed views do the same, but are slow to compile.
namespace gpfin {

using Positions = std::vector<Index>;

Matrix rows_of(const Operand& a, const Positions& rows);
Matrix columns_of(const Operand& a, const Positions& columns);
Vector entries_of(const Operand& column, const Positions& rows);

/// The positions by rising value; the earlier wins a tie.
Positions rising_order(const Vector& values);

}  // namespace gpfin
