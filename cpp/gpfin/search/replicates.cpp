#include "gpfin/search/replicates.hpp"

#include <cmath>

#include "gpfin/numerics/selection.hpp"

namespace gpfin {
namespace {

constexpr double kReplicateOffset = 0.05 * History::kReplicateCell;
constexpr std::size_t kMostPairs = 24, kSlopeNeighbours = 5, kMostTried = 12;
// A slope is measured over at least this distance. The one between replicates may be so much
// steeper.
constexpr double kSlopeDistance = 0.01, kSteeper = 300.0;
// Replicates that differ by less than the slope gives over this distance differ by rounding.
constexpr double kRoundingDistance = 1e-5;
constexpr double kRough = 2.5;  // The ratio of slopes that looks like noise.

bool measured(const Trial& trial) { return trial.told() && trial.losses.allFinite(); }

/// The positions of at most so many of the lowest finite values, in rising order.
Positions lowest_finite(const Vector& values, std::size_t most) {
  Positions order = rising_order(values);
  order.resize(std::min(static_cast<std::size_t>((values.array() < kInfinity).count()), most));
  return order;
}

/// The nearest few of the rows before `end` that lie at least so far from a trial, in order.
Positions neighbours_of(const History& history, const Trial& centre, Index end, double least) {
  Vector distances(end);
  for (Index row = 0; row < end; ++row) {
    const double distance = (history[row].inputs - centre.inputs).norm();
    distances[row] = measured(history[row]) && distance >= least ? distance : kInfinity;
  }
  return lowest_finite(distances, kSlopeNeighbours);
}

/// For each loss, the steepest slope from a trial to any of these rows.
Vector steepest(const History& history, const Trial& centre, const Positions& rows) {
  Vector slopes = Vector::Zero(centre.losses.size());
  for (const Index row : rows)
    slopes = slopes.cwiseMax((history[row].losses - centre.losses).cwiseAbs() /
                             (history[row].inputs - centre.inputs).norm());
  return slopes;
}

/// The feasible rows, from the lowest first loss up, and at most so many.
Positions best_rows(const History& history, std::size_t most) {
  return lowest_finite(history.feasible_losses(history.size()), most);
}

}  // namespace

ReplicateTest::ReplicateTest(const History& history) {
  const auto& replicates = history.replicates();
  if (!replicates.empty()) last_row = replicates.back().second;
  for (std::size_t at = 0; at < std::min(replicates.size(), kMostPairs); ++at) {
    const Trial &first = history[replicates[at].first], &second = history[replicates[at].second];
    if (!measured(first) || !measured(second)) continue;
    if (first.losses == second.losses) {
      ++tied;
      continue;
    }
    const double distance = (first.inputs - second.inputs).norm();
    const Eigen::ArrayXd explained =
        std::max(kSteeper * distance, kRoundingDistance) *
            steepest(history, first,
                     neighbours_of(history, first, replicates[at].second, kSlopeDistance)) +
        1e-12 * first.losses.cwiseAbs();
    ++(((first.losses - second.losses).array().abs() > explained).any() ? differing : agreeing);
    if (agreeing > differing + 1 || differing > agreeing + 1) return;  // That settles it.
  }
}

bool rough_at_best(const History& history) {
  for (const Index best : best_rows(history, 1)) {
    const Trial& centre = history[best];
    const Positions nearest =
        neighbours_of(history, centre, history.size(), History::kReplicateCell);
    if (nearest.size() < kSlopeNeighbours) break;
    const Vector further = steepest(history, centre, {nearest.begin() + 1, nearest.end()});
    return (steepest(history, centre, {nearest[0]}).array() > kRough * further.array()).any();
  }
  return false;
}

std::optional<Vector> new_replicate(const SearchDomain& domain, const History& history) {
  // A move toward another trial keeps to the bounds, and to any linear constraints.
  for (const Index row : best_rows(history, kMostTried))
    for (Index other = 0; other < std::min<Index>(history.size(), kMostTried); ++other) {
      const Trial& trial = history[row];
      Vector move = Vector::Zero(domain.width()), point = trial.point;
      for (Index k = 0; k < domain.size(); ++k)
        if (!domain.axis(k).discrete() && point[k] != kAbsent)
          move[domain.column(k)] = (history[other].inputs - trial.inputs)[domain.column(k)];
      if (move.norm() < kSlopeDistance) continue;
      move *= kReplicateOffset / move.norm();
      for (Index k = 0; k < domain.size(); ++k)
        if (const Index column = domain.column(k); move[column] != 0.0)
          point[k] += move[column] * domain.axis(k).slope(point[k]);
      if (!history.has(point) && domain.admits(point) &&
          history.has_replicate(domain.inputs_of(point)))
        return point;
    }
  return {};
}

}  // namespace gpfin
