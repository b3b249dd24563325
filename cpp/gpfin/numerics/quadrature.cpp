#include "gpfin/numerics/quadrature.hpp"

#include <cmath>

namespace gpfin::quadrature {
namespace {

constexpr int kMostPanels = 4000;

/// The weight on [0, 1] of node k, of the nodes 0 to n.
double weight_of(std::size_t k, std::size_t n) {
  double total = 1.0;
  for (std::size_t j = 1; 2 * j <= n; ++j)
    total -= (2 * j == n ? 1.0 : 2.0) / static_cast<double>(4 * j * j - 1) *
             std::cos(2.0 * kPi * static_cast<double>(j * k) / static_cast<double>(n));
  return total * (k == 0 || k == n ? 0.5 : 1.0) / static_cast<double>(n);
}

struct Rule {
  Rule() {
    constexpr std::size_t kLast = kNodes - 1;
    for (std::size_t k = 0; k < kNodes; ++k) {
      at[k] = 0.5 - 0.5 * std::cos(kPi * static_cast<double>(k) / kLast);
      weights[k] = weight_of(k, kLast);
      errors[k] = weights[k] - (k % 2 == 0 ? weight_of(k / 2, kLast / 2) : 0.0);
      // A second check, which is odd, catches what the first misses by symmetry.
      odd_errors[k] = errors[k] * (at[k] - 0.5);
    }
  }
  Nodes at, weights, errors, odd_errors;
};

}  // namespace

double sum(const Nodes& weights, const Nodes& values) {
  double total = 0.0;
  for (std::size_t k = 0; k < kNodes; ++k) total += weights[k] * values[k];
  return total;
}

void adapt(double from, double to, std::initializer_list<double> corners, double tolerance,
           const std::function<void(const Nodes&, Nodes&)>& function,
           const std::function<void(Panel&)>& accept) {
  static const Rule rule;
  const double least = 1e-12 * (to - from);
  Panel panel;
  for (int panels = 0; from < to;) {
    double stop = to;
    for (const double corner : corners)
      if (corner > from) stop = std::min(stop, corner);
    for (double end = stop; from < stop;) {
      if (++panels > kMostPanels)
        throw NumericalError("the kernel varies too fast within the window to be averaged");
      const double length = end - from;
      for (std::size_t k = 0; k < kNodes; ++k) panel.at[k] = from + length * rule.at[k];
      function(panel.at, panel.values);
      const double error =
          std::abs(sum(rule.errors, panel.values)) + std::abs(sum(rule.odd_errors, panel.values));
      if (length * error > tolerance && length > least) {
        end = from + 0.5 * length;
        continue;
      }
      for (std::size_t k = 0; k < kNodes; ++k) panel.weights[k] = length * rule.weights[k];
      accept(panel);
      from = end;
      end = std::min(stop, from + 2.0 * length);
    }
  }
}

}  // namespace gpfin::quadrature
