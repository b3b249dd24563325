#include "gpfin/acquisition/knowledge_gradient.hpp"

#include <cmath>

#include "gpfin/acquisition/improvement.hpp"
#include "gpfin/numerics/interrupt.hpp"

namespace gpfin {

void KnowledgeGradient::score(MatrixView points, Vector& scores) {
  const Support::Relation with = support_.relate(points);
  scores.resize(points.rows());
  for (Index i = 0; i < points.rows(); ++i) {
    poll_interrupt();
    // The observation moves each mean by its covariance with the point, over the observation's
    // deviation, times one standard normal.
    const double deviation =
        std::sqrt(std::max(with.variance[i] + support_.noise(), kSmallestVariance));
    lines_.assign(1, {with.variance[i] / deviation, -with.mean[i], -kInfinity});
    for (Index j = 0; j < support_.size(); ++j)
      lines_.push_back({with.cross(j, i) / deviation, -support_.mean()[j], -kInfinity});
    scores[i] = log_expected_rise();
  }
}

double KnowledgeGradient::log_expected_rise() {
  std::sort(lines_.begin(), lines_.end(), [](const Line& a, const Line& b) {
    return a.slope < b.slope || (a.slope == b.slope && a.intercept > b.intercept);
  });
  // The upper envelope, built in place.
  std::size_t top = 0;
  for (std::size_t next = 1; next < lines_.size(); ++next) {
    Line line = lines_[next];
    if (line.slope - lines_[top].slope < 1e-100) continue;
    for (;; --top) {
      line.from = (lines_[top].intercept - line.intercept) / (line.slope - lines_[top].slope);
      if (top == 0 || line.from > lines_[top].from) break;
    }
    lines_[++top] = line;
  }
  // Each corner c adds its change of slope times E[max(z - |c|, 0)].
  double total = -1e30;
  for (std::size_t k = 1; k <= top; ++k) {
    const double part = std::log(lines_[k].slope - lines_[k - 1].slope) +
                        log_expected_improvement(std::abs(lines_[k].from), 1.0, 0.0).value;
    total = std::max(total, part) + std::log1p(std::exp(-std::abs(total - part)));
  }
  return total;
}

}  // namespace gpfin
