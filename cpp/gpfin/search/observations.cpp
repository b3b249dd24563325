#include "gpfin/search/observations.hpp"

#include <cmath>

#include "gpfin/acquisition/hypervolume.hpp"
#include "gpfin/numerics/selection.hpp"
#include "gpfin/search/training_subset.hpp"

namespace gpfin {
namespace {

// In widths of the box. A point further outside says nothing of what is in it.
constexpr double kReach = 10.0;

/// The highest loss that is a measurement. Those above it lie beyond a cliff, as the 1e10 does that
/// stands for "impossible", and would flatten all the rest. `wanted` is the highest loss on the
/// front: what lies below it may be a floor, so only a flat top makes a cliff there.
double highest_genuine(const Matrix& inputs, const Vector& losses, double wanted) {
  const std::vector<Index> order = rising_order(losses.array().isNaN().select(kInfinity, losses));
  const auto count = static_cast<std::size_t>(losses.array().isFinite().count());
  const double lowest = losses[order[0]], highest = losses[order[count - 1]];
  double spread = 0.0;  // The squared distance that the lower points cover.
  for (std::size_t i = 1; i + 1 < count; ++i) {
    spread = std::max(spread, (inputs.row(order[i]) - inputs.row(order[0])).squaredNorm());
    const double here = losses[order[i]], next = losses[order[i + 1]];
    const double range = here - lowest, gap = next - here;
    if (!(range > 0.0)) continue;
    // Points that have closed in on a minimum also differ far less than the others, but only as
    // the square of their distances. A flat top needs less to be taken for a penalty.
    const bool flat = i + 2 < count && highest - next <= 1e-2 * gap;
    if (here < wanted && !flat) continue;
    if (gap * std::min(spread, 1.0) > (flat ? 10.0 : i >= 3 ? 1e4 : 1e6) * range) return here;
  }
  return highest;
}

/// A constraint's value that is missing counts as a clear violation.
void fill_violations(VectorSpan measured) {
  double size = measured.array().isFinite().select(measured.array().abs(), 0.0).maxCoeff();
  if (size == 0.0) size = 1.0;
  for (double& value : measured)
    if (!std::isfinite(value)) value = value < 0.0 ? -size : size;
}

}  // namespace

std::vector<Index> thinned(const Vector& losses, Index most) {
  std::vector<Index> order = rising_order(losses);
  const auto count = order.size(), kept = static_cast<std::size_t>(most), half = kept / 2;
  if (count > kept) {
    for (std::size_t i = half; i < kept; ++i)
      order[i] = order[half + (i - half) * (count - 1 - half) / (kept - 1 - half)];
    order.resize(kept);
  }
  std::sort(order.begin(), order.end());
  return order;
}

Observations::Observations(const History& history, Index width, std::uint64_t seed, bool noisy,
                           Index since) {
  std::vector<const Trial*> told;
  Index objectives = 0, measured = 0;
  for (Index row = since; row < history.size(); ++row) {
    const Trial& trial = history[row];
    if (!trial.told() || !((trial.inputs.array() - 0.5).abs() < kReach).all()) continue;
    if (trial.near_replicate && !noisy) continue;
    told.push_back(&trial);
    if (trial.losses.allFinite()) objectives = trial.losses.size();
    measured = std::max(measured, trial.constraints.size());
  }
  if (objectives == 0) return;
  partial = static_cast<Index>(told.size()) > max_training_size(width);
  if (partial) told = training_subset(told, max_training_size(width), seed);
  const auto n = static_cast<Index>(told.size());
  inputs.resize(n, width);
  losses.resize(n, objectives);
  constraints.setConstant(n, measured, kUndefined);
  feasible.resize(n);
  outside_domain.resize(n);
  Index i = 0;
  for (const Trial* trial : told) {
    for (Index k = 0; k < width; ++k) inputs(i, k) = trial->inputs[k];
    for (Index k = 0; k < objectives; ++k) losses(i, k) = trial->losses[k];
    for (Index k = 0; k < trial->constraints.size(); ++k) constraints(i, k) = trial->constraints[k];
    outside_domain[i] = !trial->eligible;
    feasible[i++] = trial->feasible();
  }

  genuine.setConstant(inputs.rows(), true);
  const std::vector<Index> front = pareto_front(losses);
  for (Index j = 0; j < objectives; ++j) {
    const double worst =
        highest_genuine(inputs, losses.col(j), entries_of(losses.col(j), front).maxCoeff());
    const Mask measurement = losses.col(j).array() <= worst;
    genuine = genuine && measurement;
    losses.col(j) = measurement.select(losses.col(j), worst);
  }
  for (Index j = 0; j < measured; ++j) fill_violations(constraints.col(j));
  pending.resize(static_cast<Index>(history.pending().size()), width);
  i = 0;
  for (const Index row : history.pending()) pending.row(i++) = history[row].inputs;
}

}  // namespace gpfin
