#pragma once

#include "gpfin/acquisition/acquisition.hpp"

namespace gpfin {

struct LogImprovement {
  double value, by_mean, by_variance;
};

/// log E[max(best - f, 0)] for a normal f, and its derivatives. It stays finite and ordered far
/// into the tail, where the improvement itself underflows and would give a search no slope.
LogImprovement log_expected_improvement(double mean, double variance, double best);

/// Log expected improvement below `best`.
class LogExpectedImprovement final : public Acquisition {
 public:
  LogExpectedImprovement(const Posterior& posterior, double best);

  void score(MatrixView points, Vector& scores) override;
  double score_with_gradient(const Vector& point, Vector& gradient) override;

 private:
  double best_;
  Probe probe_;
  Matrix mean_;
};

}  // namespace gpfin
