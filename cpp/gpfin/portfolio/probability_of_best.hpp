#pragma once

#include <memory>

#include "gpfin/numerics/selection.hpp"

namespace gpfin {

/// The periods from `start` to before `end`.
struct PeriodWindow {
  Index start = 0, end = 0;
};

/// Estimates each variant's probability of being the best, from the same random numbers on every
/// date. So the estimate moves only when the returns in its window do. The window starts empty.
class ProbabilityOfBest {
 public:
  virtual ~ProbabilityOfBest() = default;

  /// Neither end of the window may fall.
  virtual void move(PeriodWindow from, PeriodWindow to) = 0;

  /// Each variant's sum of squared returns in the window.
  virtual Vector squares() const = 0;

  /// Returns a probability for each of the `candidates`. With X the window's returns and S the
  /// diagonal matrix of `scales`, the law of all the variants is normal, with covariance S X X' S.
  virtual Vector probabilities(const Vector& means, const Vector& scales,
                               const Positions& candidates) const = 0;
};

/// `returns` has a row per variant and a column per period, and must outlive the estimator.
std::unique_ptr<ProbabilityOfBest> probability_of_best(const Matrix& returns);

}  // namespace gpfin
