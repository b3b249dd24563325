#include "gpfin/search/restart.hpp"

#include <cmath>

#include "gpfin/numerics/selection.hpp"

namespace gpfin {
namespace {

constexpr Index kFewestBeforeRestart = 200;
// A gain below this share of the fall since the first points is negligible.
constexpr double kNegligibleGain = 1e-9;
// One that trails the best so far goes on while its recent gain is this share of the gap.
constexpr double kCatchingUp = 0.1;
constexpr double kMostPlaces = 12.0;
// In the unit cube: how far apart places are, and the range of a restart's scatter.
constexpr double kPlaceSize = 0.05, kWidest = 0.4, kNarrowest = 0.02;

/// The lowest feasible loss among the rows from `first` to before `end`.
double lowest(const History& history, Index first, Index end) {
  double best = kInfinity;
  for (Index row = first; row < end; ++row)
    if (history[row].told() && history[row].losses[0] < best && history[row].feasible())
      best = history[row].losses[0];
  return best;
}

}  // namespace

bool restart_is_due(const History& history, Index since, Index initial_points, Index parameters) {
  const Index end = history.size() - static_cast<Index>(history.pending().size());
  if (end < kFewestBeforeRestart) return false;
  const double best = lowest(history, since, history.size()), earlier = lowest(history, 0, since);
  const bool leads = best < earlier;
  const Index patience = leads ? 10 + 6 * parameters : 4 + 2 * parameters;
  const Index designed = since + initial_points;
  if (end - patience < designed) return false;
  if (best == kInfinity) return earlier < kInfinity;
  // Trials that came from elsewhere have not been polished, however long they have not improved.
  const auto recent = history.trials().begin() + end - patience;
  const auto is_local = [](const Trial& trial) { return trial.local; };
  if (leads && 6 * std::count_if(recent, history.trials().end(), is_local) < patience) return false;
  const double gain = lowest(history, since, end - patience) - best;
  if (!leads) return gain <= kCatchingUp * (best - earlier);
  const double fall = lowest(history, since, designed) - best;
  return gain <= (std::isfinite(fall) ? kNegligibleGain * fall : 0.0);
}

Vector restart_inputs(const SearchDomain& domain, const History& history, Index since,
                      std::uint64_t seed) {
  Random shared(mixed(seed + static_cast<std::uint64_t>(since)));
  const auto wanted = static_cast<Index>(std::pow(kMostPlaces, shared.uniform()));
  const double radius = kWidest * std::pow(kNarrowest / kWidest, shared.uniform());
  const Vector losses = history.feasible_losses(since);
  Matrix places(domain.width(), 0);
  for (const Index row : rising_order(losses)) {
    const Vector& inputs = history[row].inputs;
    if (places.cols() > 0) {
      if (places.cols() == wanted || losses[row] == kInfinity) break;
      if ((places.colwise() - inputs).colwise().norm().minCoeff() < kPlaceSize) continue;
    }
    places.conservativeResize(Eigen::NoChange, places.cols() + 1);
    places.rightCols(1) = inputs;
  }
  Random random(mixed(seed - static_cast<std::uint64_t>(history.size())));
  Matrix inputs = places.rowwise().mean().transpose();
  if (history.size() > since || wanted == 1)
    for (double& input : inputs.row(0)) input += radius * random.normal();
  return domain.snapped(std::move(inputs), random).row(0);
}

}  // namespace gpfin
