#include "gpfin/acquisition/entropy_search.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {
namespace {

// The expectation over the observation is a trapezoid rule, from -3 to 3 deviations.
constexpr int kNodesEachSide = 4;
constexpr double kNodeSpacing = 0.75;

double entropy_of(const Vector& shares) {
  double total = 0.0;
  for (const double share : shares) total -= share > 0.0 ? share * std::log(share) : 0.0;
  return total;
}

}  // namespace

EntropySearch::EntropySearch(const Support& support, Index locations, Index draws,
                             std::uint64_t seed)
    : Acquisition(support.posterior()),
      random_(seed),
      locations_(posterior(), support.frequent_minimisers(locations, draws, random_).first),
      root_(locations_.root()),
      shocks_(draws, root_.factor.cols()),
      residual_shocks_(draws) {
  for (double& shock : shocks_.reshaped()) shock = random_.normal();
  for (double& shock : residual_shocks_) shock = random_.normal();
  values_ = locations_.mean().transpose().replicate(draws, 1);
  add_matmul(values_, shocks_, root_.factor.transpose());
}

void EntropySearch::score(MatrixView points, Vector& scores) {
  const Support::Relation with = locations_.relate(points);
  scores.resize(points.rows());
  Vector shift, outcomes, loadings(shocks_.cols());
  for (Index i = 0; i < points.rows(); ++i) {
    poll_interrupt();
    shift = with.cross.col(i) /
            std::sqrt(std::max(with.variance[i] + locations_.noise(), kSmallestVariance));
    // The observation's loadings on the shocks solve F loadings = shift.
    Index k = 0;
    for (const Index pivot : root_.pivots) {
      const auto row = root_.factor.row(pivot);
      loadings[k] = (shift[pivot] - row.head(k).dot(loadings.head(k))) / row[k];
      ++k;
    }
    loadings /= std::max(loadings.norm(), 1.0);
    outcomes = std::sqrt(std::max(1.0 - loadings.squaredNorm(), 0.0)) * residual_shocks_;
    add_matmul(outcomes, shocks_, loadings);
    // Where no draw changes its minimiser, the point whose value is least known comes first.
    scores[i] = std::log(information(shift, outcomes) + 1e-12 * with.variance[i] + 1e-300);
  }
}

double EntropySearch::information(const Vector& shift, const Vector& outcomes) {
  const Index draws = values_.rows(), count = values_.cols();
  Vector before = Vector::Zero(count), after(count);
  double weights = 0.0, expected_entropy = 0.0;
  for (int node = -kNodesEachSide; node <= kNodesEachSide; ++node) {
    // Moving each draw by shift times (z - its own outcome) makes it a draw given the outcome z.
    const double z = kNodeSpacing * node, weight = std::exp(-0.5 * z * z);
    steps_ = z - outcomes.array();
    lowest_.setConstant(draws, kInfinity);
    where_.setZero(draws);
    for (Index j = 0; j < count; ++j) {
      const double* __restrict drawn = &values_(0, j), * __restrict steps = steps_.data();
      double* __restrict lowest = lowest_.data(), * __restrict where = where_.data();
      const double slope = shift[j], label = static_cast<double>(j);
      for (Index s = 0; s < draws; ++s) {
        // Labels rise, so a maximum selects the new one, and unlike a branch it vectorises.
        const double value = drawn[s] + slope * steps[s], low = lowest[s], chosen = where[s];
        const double offered = value < low ? label : 0.0;
        where[s] = offered > chosen ? offered : chosen;
        lowest[s] = value < low ? value : low;
      }
    }
    after.setZero();
    for (const double label : where_) after[static_cast<Index>(label)] += 1.0;
    after /= static_cast<double>(draws);
    before += weight * after;
    expected_entropy += weight * entropy_of(after);
    weights += weight;
  }
  return std::max(entropy_of(before / weights) - expected_entropy / weights, 0.0);
}

}  // namespace gpfin
