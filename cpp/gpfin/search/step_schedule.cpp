#include "gpfin/search/step_schedule.hpp"

namespace gpfin {
namespace {

constexpr double kLeastLocalShare = 0.25, kMostLocalShare = 0.8;

/// How often one kind of step has lately improved on the best.
struct SuccessRate {
  double successes = 0.0, tries = 0.0;

  void add(bool improved) {
    successes = 0.8 * successes + improved;
    tries = 0.8 * tries + 1.0;
  }
  double rate() const { return (successes + 0.3) / (tries + 1.0); }
};

}  // namespace

StepSchedule::StepSchedule(const History& history, Index since, Index initial_points, bool noisy) {
  SuccessRate nearby, anywhere;
  const auto share = [&] {
    if (noisy) return kLeastLocalShare;
    return std::clamp(nearby.rate() / (nearby.rate() + anywhere.rate()), kLeastLocalShare,
                      kMostLocalShare);
  };
  double best = kInfinity, owed = 0.5;  // The local steps that are due, less those taken.
  for (Index row = since; row < history.size(); ++row) {
    const Trial& trial = history[row];
    const bool improved = trial.feasible() && trial.losses[0] < best;
    if (improved) best = trial.losses[0];
    if (trial.near_replicate) continue;
    misses = improved ? 0 : misses + (trial.local && trial.told());
    stalled = improved || row < since + initial_points ? 0 : stalled + trial.told();
    if (!trial.eligible) {  // It is from another search, whose best may lie far from this one's.
      nearby = anywhere = {};
      owed = -0.5;
    }
    if (row < since + initial_points || !trial.eligible) continue;
    owed = std::clamp(owed + share() - trial.local, -1.0, 1.5);
    if (trial.told()) (trial.local ? nearby : anywhere).add(improved);
  }
  local = owed + share() >= 1.0;
}

}  // namespace gpfin
