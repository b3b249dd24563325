#include "gpfin/acquisition/linear_climb.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {

double climb_within_polytope(Acquisition& acquisition, const SearchDomain& domain,
                             const Matrix& shape, Vector& inputs) {
  constexpr int kSteps = 30, kHalvings = 12;
  const double tolerance = acquisition.logarithmic() ? 1e-3 : 1e-7;
  const Inequalities& limits = domain.polytope()->limits();
  const Index n = domain.size();

  // The constraints are linear in the codes, so the steps are taken in those. `root` times its
  // transpose stands for the inverse Hessian, and is zero for the axes that cannot move.
  Vector codes = domain.codes_of(inputs), by_input, gradient(n), next_gradient(n);
  const Vector point = domain.point_of(codes);
  Matrix root = Matrix::Zero(n, shape.cols());
  for (Index k = 0; k < n; ++k)
    if (!domain.axis(k).discrete() && point[k] != kAbsent)
      root.row(k) = domain.axis(k).slope(codes[k]) * shape.row(domain.column(k));
  const auto score_at = [&](const Vector& at, Vector& by_code) {
    const double score = acquisition.score_with_gradient(domain.inputs_of(at), by_input);
    for (Index k = 0; k < n; ++k)
      by_code[k] = by_input[domain.column(k)] / domain.axis(k).slope(at[k]);
    return score;
  };

  double score = score_at(codes, gradient);
  for (int step = 0; step < kSteps; ++step) {
    poll_interrupt();
    Vector move = matvec(root.transpose(), gradient);
    if (!(move.norm() > 0.0)) break;
    if (step == 0) {
      const double shrink = std::sqrt(0.2 / move.norm());
      root *= shrink;
      move *= shrink;
    }
    // A target far outside would come back with too much rounding.
    const Vector span = (limits.upper - limits.lower).head(n).cwiseMax(limits.tolerance.head(n));
    move /= std::max(1.0, 0.25 * matvec(root, move).cwiseAbs().cwiseQuotient(span).maxCoeff());
    const auto back = shortest_move(limits, codes + matvec(root, move), root);
    if (!back) break;
    move += *back;
    Vector change = matvec(root, move), next;
    double next_score = score;
    for (int halving = 0; halving < kHalvings; ++halving, change *= 0.5, move *= 0.5) {
      next = (codes + change).cwiseMax(limits.lower.head(n)).cwiseMin(limits.upper.head(n));
      next_score = score_at(next, next_gradient);
      if (next_score > score + 1e-4 * gradient.dot(change)) break;
    }
    if (!(next_score > score)) break;
    const Vector bend = matvec(root.transpose(), Vector(gradient - next_gradient));
    const double curvature = move.dot(bend), length = move.squaredNorm();
    const bool done = next_score - score < tolerance && curvature > 0.2 * length;
    Vector stretch = move / length;  // With no peak in sight, go twice as far.
    if (curvature > 1e-3 * length)
      stretch = move / std::sqrt(length * curvature) - bend / curvature;
    add_matmul(root, change, stretch.transpose());
    codes = next;
    score = next_score;
    gradient.swap(next_gradient);
    if (done) break;
  }
  inputs = domain.inputs_of(domain.point_of(codes));
  return score;
}

}  // namespace gpfin
