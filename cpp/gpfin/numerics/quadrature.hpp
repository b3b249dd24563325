#pragma once

#include <array>
#include <functional>
#include <initializer_list>

#include "gpfin/numerics/types.hpp"

/// Adaptive Clenshaw-Curtis quadrature. Its nodes include a panel's ends, so a narrow peak at a
/// corner cannot be missed.
namespace gpfin::quadrature {

inline constexpr std::size_t kNodes = 17;
using Nodes = std::array<double, kNodes>;

struct Panel {
  Nodes at, weights, values;
};

double sum(const Nodes& weights, const Nodes& values);

/// Cuts the range at those `corners` that lie within it, and halves each part until the rule on
/// every other node agrees within `tolerance`. `accept` gets each panel that is kept, right after
/// `function` has given its values. Throws `NumericalError` if that takes thousands of panels.
void adapt(double from, double to, std::initializer_list<double> corners, double tolerance,
           const std::function<void(const Nodes& at, Nodes& values)>& function,
           const std::function<void(Panel&)>& accept);

}  // namespace gpfin::quadrature
