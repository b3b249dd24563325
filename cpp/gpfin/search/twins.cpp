#include "gpfin/search/twins.hpp"

#include <cmath>

#include "gpfin/numerics/selection.hpp"

namespace gpfin {
namespace {

constexpr double kHair = 0.05 * Record::kTwinCell;
constexpr std::size_t kMostPairs = 24, kSlopeNeighbours = 5, kMostTried = 12;
// A slope is measured over at least this distance. The one between twins may be so much steeper.
constexpr double kSlopeDistance = 0.01, kSteeper = 300.0;
// Twins that differ by less than the slope gives over this distance differ by rounding.
constexpr double kRoundingDistance = 1e-5;
constexpr double kRough = 2.5;  // The ratio of slopes that looks like noise.

bool measured(const Trial& trial) { return trial.told() && trial.losses.allFinite(); }

/// The nearest few of the rows before `end` that lie at least so far from a trial, in order.
Positions neighbours_of(const Record& record, const Trial& centre, Index end, double least) {
  Vector distances(end);
  for (Index row = 0; row < end; ++row) {
    const double distance = (record[row].inputs - centre.inputs).norm();
    distances[row] = measured(record[row]) && distance >= least ? distance : kInfinity;
  }
  Positions nearest = rising_order(distances);
  nearest.resize(std::min(static_cast<std::size_t>((distances.array() < kInfinity).count()),
                          kSlopeNeighbours));
  return nearest;
}

/// For each loss, the steepest slope from a trial to any of these rows.
Vector steepest(const Record& record, const Trial& centre, const Positions& rows) {
  Vector slopes = Vector::Zero(centre.losses.size());
  for (const Index row : rows)
    slopes = slopes.cwiseMax((record[row].losses - centre.losses).cwiseAbs() /
                             (record[row].inputs - centre.inputs).norm());
  return slopes;
}

/// The rows that count, from the lowest first loss up, and at most so many.
Positions best_rows(const Record& record, std::size_t most) {
  Vector losses(record.size());
  for (Index row = 0; row < record.size(); ++row)
    losses[row] = record[row].counts() ? record[row].losses[0] : kInfinity;
  Positions best = rising_order(losses);
  best.resize(std::min(static_cast<std::size_t>((losses.array() < kInfinity).count()), most));
  return best;
}

}  // namespace

TwinEvidence::TwinEvidence(const Record& record) {
  const auto& twins = record.twins();
  if (!twins.empty()) last_row = twins.back().second;
  for (std::size_t at = 0; at < std::min(twins.size(), kMostPairs); ++at) {
    const Trial &first = record[twins[at].first], &second = record[twins[at].second];
    if (!measured(first) || !measured(second)) continue;
    if (first.losses == second.losses) {
      ++tied;
      continue;
    }
    const double distance = (first.inputs - second.inputs).norm();
    const Eigen::ArrayXd explained =
        std::max(kSteeper * distance, kRoundingDistance) *
            steepest(record, first,
                     neighbours_of(record, first, twins[at].second, kSlopeDistance)) +
        1e-12 * first.losses.cwiseAbs();
    ++(((first.losses - second.losses).array().abs() > explained).any() ? differing : agreeing);
    if (agreeing > differing + 1 || differing > agreeing + 1) return;  // That settles it.
  }
}

bool rough_at_best(const Record& record) {
  for (const Index best : best_rows(record, 1)) {
    const Trial& centre = record[best];
    const Positions near = neighbours_of(record, centre, record.size(), Record::kTwinCell);
    if (near.size() < kSlopeNeighbours) break;
    const Vector further = steepest(record, centre, {near.begin() + 1, near.end()});
    return (steepest(record, centre, {near[0]}).array() > kRough * further.array()).any();
  }
  return false;
}

std::optional<Vector> new_twin(const SearchDomain& domain, const Record& record) {
  // A move toward another trial keeps to the bounds, and to any linear constraints.
  for (const Index row : best_rows(record, kMostTried))
    for (Index other = 0; other < std::min<Index>(record.size(), kMostTried); ++other) {
      const Trial& trial = record[row];
      Vector move = Vector::Zero(domain.width()), point = trial.point;
      for (Index k = 0; k < domain.size(); ++k)
        if (!domain.axis(k).discrete() && point[k] != kAbsent)
          move[domain.column(k)] = (record[other].inputs - trial.inputs)[domain.column(k)];
      if (move.norm() < kSlopeDistance) continue;
      move *= kHair / move.norm();
      for (Index k = 0; k < domain.size(); ++k)
        if (const Index column = domain.column(k); move[column] != 0.0)
          point[k] += move[column] * domain.axis(k).slope(point[k]);
      if (!record.has(point) && domain.admits(point) && record.has_twin(domain.inputs_of(point)))
        return point;
    }
  return {};
}

}  // namespace gpfin
