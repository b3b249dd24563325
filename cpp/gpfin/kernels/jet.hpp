#pragma once

#include <cmath>
#include <vector>

#include "gpfin/kernels/kernel.hpp"

namespace gpfin {

/// The input of x and the input of z along which a kernel is differentiated; -1 for none.
struct Along {
  Index x, z;
};

/// A function of a pair (x, z), with its derivative in x, in z and in both, along some `Along`.
/// Arithmetic on jets follows the rules of differentiation, so a formula gives its own derivatives.
struct Jet {
  double value = 0.0, by_x = 0.0, by_z = 0.0, by_both = 0.0;

  /// f of this, given f and its first two derivatives at `value`.
  Jet through(double f, double first, double second) const {
    return {f, first * by_x, first * by_z, first * by_both + second * by_x * by_z};
  }

  Jet exp() const {
    const double f = std::exp(value);
    return through(f, f, f);
  }

  /// Taking this as weights for the four parts of a jet: the weighted sum of `other`.
  double weigh(const Jet& other) const {
    return value * other.value + by_x * other.by_x + by_z * other.by_z + by_both * other.by_both;
  }

  /// The weights that give, for any jet, what these give for its product with `factor`.
  Jet absorb(const Jet& factor) const {
    return {weigh(factor), by_x * factor.value + by_both * factor.by_z,
            by_z * factor.value + by_both * factor.by_x, by_both * factor.value};
  }

  friend Jet operator+(const Jet& a, const Jet& b) {
    return {a.value + b.value, a.by_x + b.by_x, a.by_z + b.by_z, a.by_both + b.by_both};
  }
  friend Jet operator*(double a, const Jet& b) {
    return {a * b.value, a * b.by_x, a * b.by_z, a * b.by_both};
  }
  friend Jet operator*(const Jet& a, const Jet& b) {
    return {a.value * b.value, a.by_x * b.value + a.value * b.by_x,
            a.by_z * b.value + a.value * b.by_z,
            a.by_both * b.value + a.by_x * b.by_z + a.by_z * b.by_x + a.value * b.by_both};
  }
  Jet& operator+=(const Jet& other) { return *this = *this + other; }
};

/// Zeroed jets. They are on the heap, since kernels nest too deeply for a thread's stack.
class Jets {
 public:
  explicit Jets(Index size) : jets_(static_cast<std::size_t>(size)) {}
  Jet* data() { return jets_.data(); }
  Jet& operator[](Index i) { return data()[i]; }

 private:
  std::vector<Jet> jets_;
};

/// Calls visit(pair, the jet of scale * (x - z)) for every pair of a tile, along one input.
template <class Visit>
EIGEN_ALWAYS_INLINE void for_each_gap(const Tile& tile, Index column, const Along& along,
                                      double scale, Visit visit) {
  const double by_x = along.x == column ? scale : 0.0, by_z = along.z == column ? -scale : 0.0;
  for_each_difference(tile, column, [&](Index pair, double difference) {
    visit(pair, Jet{scale * difference, by_x, by_z, 0.0});
  });
}

}  // namespace gpfin
