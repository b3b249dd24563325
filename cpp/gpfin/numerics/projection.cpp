#include "gpfin/numerics/projection.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {
namespace {

/// The limits that hold the point back: their unit normals are the columns of Q R.
struct ActiveLimits {
  explicit ActiveLimits(Index n) : q(n, n), r(n, n), multipliers(n) {}

  /// Splits a normal into Q `along` + `rest`, with `rest` orthogonal to Q.
  void split(const Vector& normal, Vector& along, Vector& rest) const {
    along.setZero(count);
    rest = normal;
    for (int pass = 0; pass < 2; ++pass)
      for (Index j = 0; j < count; ++j) {
        const double part = q.col(j).dot(rest);
        along[j] += part;
        rest -= part * q.col(j);
      }
  }

  void solve(Vector& along) const {
    for (Index j = count - 1; j >= 0; --j) {
      along[j] /= r(j, j);
      along.head(j) -= along[j] * r.col(j).head(j);
    }
  }

  void drop(Index leaving) {
    for (Index j = leaving; j + 1 < count; ++j) {
      r.col(j).head(j + 2) = r.col(j + 1).head(j + 2);
      multipliers[j] = multipliers[j + 1];
    }
    --count;
    for (Index j = leaving; j < count; ++j) {
      const double length = std::hypot(r(j, j), r(j + 1, j));
      const double c = r(j, j) / length, s = r(j + 1, j) / length;
      const auto rotate = [=](double& a, double& b) {
        const double first = c * a + s * b;
        b = c * b - s * a;
        a = first;
      };
      for (Index k = j; k < count; ++k) rotate(r(j, k), r(j + 1, k));
      for (Index i = 0; i < q.rows(); ++i) rotate(q(i, j), q(i, j + 1));
    }
  }

  Matrix q, r;
  Vector multipliers;
  Index count = 0;
};

}  // namespace

std::optional<Vector> shortest_move(const Inequalities& limits, Vector target, const Matrix& root) {
  const Index n = target.size(), m = limits.rows.rows();
  Vector& x = target;
  Vector move = Vector::Zero(root.cols()), values(n + m), normal, along, rest, weights;
  ActiveLimits active(root.cols());
  for (Index round = 0; round < 10 * (n + m) + 50; ++round) {
    values.head(n) = x;
    set_matmul(values.tail(m), limits.rows, x);
    if (!values.allFinite()) break;
    Index worst = -1;
    double gap = 0.0, sign = 0.0;
    for (Index k = 0; k < n + m; ++k) {
      const double below = limits.lower[k] - values[k],
                   miss = std::max(below, values[k] - limits.upper[k]);
      if (miss > limits.tolerance[k] &&
          (worst < 0 || miss / limits.tolerance[k] > gap / limits.tolerance[worst])) {
        worst = k;
        gap = miss;
        sign = below > 0.0 ? 1.0 : -1.0;
      }
    }
    if (worst < 0) return move;
    if (n > 50) poll_interrupt();
    if (worst < n)
      normal = root.row(worst);
    else
      normal = matvec(root.transpose(), limits.rows.row(worst - n).transpose());
    const double length = normal.norm();
    if (!(length > 0.0)) break;
    normal *= sign / length;
    gap /= length;

    // Go towards that limit along the active ones, letting go of any that ceases to hold back.
    for (double multiplier = 0.0;;) {
      active.split(normal, along, rest);
      active.solve(weights = along);
      const double room = rest.squaredNorm();
      double step = room > 1e-22 && active.count < root.cols() ? gap / room : kInfinity;
      Index leaving = -1;
      for (Index j = 0; j < active.count; ++j)
        if (weights[j] > 1e-13 && active.multipliers[j] < step * weights[j]) {
          step = active.multipliers[j] / weights[j];
          leaving = j;
        }
      if (step == kInfinity) return {};
      active.multipliers.head(active.count) -= step * weights;
      multiplier += step;
      if (room > 1e-22) {
        move += step * rest;
        add_matmul(x, root, rest, step);
        gap -= step * room;
      }
      if (leaving < 0) {
        const Index j = active.count++;
        active.r.col(j).head(j) = along;
        active.r(j, j) = std::sqrt(room);
        active.q.col(j) = rest / active.r(j, j);
        active.multipliers[j] = multiplier;
        break;
      }
      active.drop(leaving);
    }
  }
  return {};
}

}  // namespace gpfin
