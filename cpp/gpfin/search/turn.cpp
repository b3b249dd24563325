#include "gpfin/search/turn.hpp"

namespace gpfin {
namespace {

constexpr double kLeastLocalShare = 0.25, kMostLocalShare = 0.8;

/// How often one kind of step has lately improved on the best.
struct Success {
  double wins = 0.0, tries = 0.0;

  void add(bool won) {
    wins = 0.8 * wins + won;
    tries = 0.8 * tries + 1.0;
  }
  double rate() const { return (wins + 0.3) / (tries + 1.0); }
};

}  // namespace

Turn::Turn(const Record& record, Index since, Index initial_points, bool noisy) {
  Success nearby, anywhere;
  const auto share = [&] {
    if (noisy) return kLeastLocalShare;
    return std::clamp(nearby.rate() / (nearby.rate() + anywhere.rate()), kLeastLocalShare,
                      kMostLocalShare);
  };
  double best = kInfinity, owed = 0.5;  // The local steps that are due, less those taken.
  for (Index row = since; row < record.size(); ++row) {
    const Trial& trial = record[row];
    const bool won = trial.counts() && trial.losses[0] < best;
    if (won) best = trial.losses[0];
    if (trial.echo) continue;
    misses = won ? 0 : misses + (trial.local && trial.told());
    stalled = won || row < since + initial_points ? 0 : stalled + trial.told();
    if (!trial.eligible) {  // It is from another search, whose best may lie far from this one's.
      nearby = anywhere = {};
      owed = -0.5;
    }
    if (row < since + initial_points || !trial.eligible) continue;
    owed = std::clamp(owed + share() - trial.local, -1.0, 1.5);
    if (trial.told()) (trial.local ? nearby : anywhere).add(won);
  }
  local = owed + share() >= 1.0;
}

}  // namespace gpfin
