#include "gpfin/search/neighbourhood.hpp"

#include <cmath>

#include "gpfin/gp/fit.hpp"
#include "gpfin/numerics/selection.hpp"
#include "gpfin/search/local_model.hpp"

namespace gpfin {
namespace {

// The time of a fit grows as the sixth power of the number of inputs.
constexpr Index kMostMetricInputs = 24;
// An axis with no more values than this is too coarse for a narrow valley to be followed.
constexpr Index kCoarseLevels = 32;
constexpr double kNeighboursPerInput = 9.0;
constexpr double kReachInMedians = 1.3;  // Of the neighbours' distances.
// What each miss leaves of the neighbours and of the reach, and after how many both are restored.
constexpr double kFewer = 0.7, kShorter = 0.6;
constexpr Index kMissCycle = 4;

/// Choices have no valleys: they stay as the incumbent has them.
bool ordered(const Axis& axis) {
  return !axis.discrete() || (axis.levels() > 2 && !axis.categorical);
}

/// Normal laws. That of the metric's entries holds them near the last fit.
Hyperprior valley_prior(Index size, bool noisy) {
  const Vector zero = Vector::Zero(size), three = Vector::Constant(size, 3.0);
  Hyperprior prior{-three, three, zero, three, zero, zero, zero};
  const auto set = [&](Index p, double lower, double upper, double mean, double deviation) {
    prior.lower[p] = lower;
    prior.upper[p] = upper;
    prior.mean[p] = mean;
    prior.precision[p] = 1.0 / (deviation * deviation);
  };
  set(ValleyKernel::kRough, -20.0, 6.0, -1.0, 3.0);
  set(ValleyKernel::kLength, -3.0, 3.0, 0.0, 1.0);
  set(ValleyKernel::kQuadratic, -20.0, 5.0, -2.0, 3.0);
  set(ValleyKernel::kBowl, -20.0, 5.0, -1.0, 3.0);
  set(ValleyKernel::kNoise, -23.0, 0.5, noisy ? -2.5 : -14.0, noisy ? 2.0 : 4.0);
  set(ValleyKernel::kMisfit, -25.0, 2.0, -3.0, 2.0);
  set(ValleyKernel::kBend, 0.0, 20.0, 0.0, 3.0);
  return prior;
}

/// Calls `use` with each entry of a lower triangular metric, and its place in a `WarmStart`.
template <class Use>
void for_each_entry(Matrix& metric, Use use) {
  for (Index j = 0, p = ValleyKernel::kShared; j < metric.cols(); ++j)
    for (Index i = j; i < metric.rows(); ++i) use(metric(i, j), p++);
}

Matrix inverse_of_lower(const Matrix& lower) {
  Matrix inverse = Matrix::Identity(lower.rows(), lower.rows());
  for (Index j = 0; j < lower.rows(); ++j)
    for (Index i = j; i < lower.rows(); ++i) {
      for (Index k = j; k < i; ++k) inverse(i, j) -= lower(i, k) * inverse(k, j);
      inverse(i, j) /= lower(i, i);
    }
  return inverse;
}

}  // namespace

bool Neighbourhood::suits(const SearchDomain& domain) {
  Index inputs = 0, fine = 0;
  for (const Axis& axis : domain.axes()) {
    inputs += ordered(axis);
    fine += ordered(axis) && (!axis.discrete() || axis.levels() > kCoarseLevels);
  }
  return fine >= 2 && inputs <= kMostMetricInputs;
}

std::optional<Neighbourhood> Neighbourhood::fitted(const SearchDomain& domain,
                                                   const Observations& data, Index incumbent,
                                                   bool noisy, Index misses, WarmStart& start) {
  Neighbourhood out;
  out.centre = data.inputs.row(incumbent);
  std::vector<Index> columns;
  Mask usable = data.genuine;
  for (Index k = 0; k < domain.size(); ++k) {
    if (ordered(domain.axis(k)))
      columns.push_back(domain.column(k));
    else
      for (Index j = domain.column(k); j < domain.column(k + 1); ++j)
        usable = usable && data.inputs.col(j).array() == out.centre[j];
  }
  const auto d = static_cast<Index>(columns.size());
  if (d == 0 || usable.count() < d + 3) return {};

  const Hyperprior prior = valley_prior(ValleyKernel::kShared + d * (d + 1) / 2, noisy);
  Vector theta = prior.mean;
  Matrix metric = Matrix::Identity(d, d);
  if (start.theta.size() == theta.size()) {
    theta.head(ValleyKernel::kShared) = start.theta.head(ValleyKernel::kShared);
    for_each_entry(metric, [&](double& entry, Index p) { entry = start.theta[p]; });
  }
  const Matrix all = columns_of(Matrix(data.inputs.rowwise() - out.centre.transpose()), columns);
  const Vector squares = matmul(all, metric.transpose()).rowwise().squaredNorm();
  const auto tightness = static_cast<double>(misses % kMissCycle);
  const auto wanted = kNeighboursPerInput * std::pow(kFewer, tightness) * static_cast<double>(d);
  std::vector<Index> rows = rising_order(usable.select(squares, kInfinity));
  rows.resize(static_cast<std::size_t>(std::min(usable.count(), static_cast<Index>(wanted))));
  out.losses = entries_of(data.losses.col(0), rows);
  const Vector neighbour_squares = entries_of(squares, rows);
  const double mean_square = neighbour_squares.mean();
  if (out.losses.minCoeff() == out.losses.maxCoeff() || !std::isnormal(mean_square)) return {};
  metric /= std::sqrt(mean_square);
  out.remoteness = (neighbour_squares / mean_square).array().square();

  const Matrix offsets = rows_of(all, rows);
  ValleyEvidence evidence(offsets, out.losses, metric, out.remoteness);
  QuasiNewtonSettings settings;
  settings.max_iterations = static_cast<int>(std::clamp<Index>(5 * d, 20, 50));
  settings.value_tolerance = 0.05;
  settings.first_step = 0.3;
  settings.max_step = 2.0;
  start.theta = out.theta = fit_hyperparameters(evidence, theta.transpose(), prior, settings).theta;
  metric = matmul(evidence.metric_update(out.theta), metric);
  for_each_entry(metric, [&](double entry, Index p) { start.theta[p] = entry; });

  out.z = matmul(offsets, metric.transpose());
  Vector lengths = out.z.rowwise().norm();
  std::sort(lengths.begin(), lengths.end());
  out.reach = kReachInMedians * std::pow(kShorter, tightness) * lengths[(lengths.size() - 1) / 2];
  if (!(out.reach > 0.0)) return {};
  out.map.setZero(d, domain.width());

  out.shape.setZero(domain.width(), d);
  const Matrix inverse = inverse_of_lower(metric);
  for (Index k = 0; k < d; ++k) {
    const Index input = columns[static_cast<std::size_t>(k)];
    out.map.col(input) = metric.col(k);
    out.shape.row(input) = out.reach * inverse.row(k);
  }
  return out;
}

}  // namespace gpfin
