#pragma once

#include "gpfin/portfolio/simulator.hpp"
#include "gpfin/search/searcher.hpp"

namespace gpfin {

/// The trials of one date. The simulator and the family must outlive it.
struct TrialRunner {
  const Simulator& simulator;
  const PolicyFamily& family;
  TrialSpan span;
  TrialObjective objective;

  /// NaN if the trial fails.
  double score(const Vector& point) const;

  /// Seeks the highest score, until the searcher has `count` rows or finds no new point. The
  /// losses that it is told are the scores negated.
  void search(Searcher& searcher, Index count) const;
};

}  // namespace gpfin
