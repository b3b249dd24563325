#include "gpfin/acquisition/support.hpp"

#include <cmath>
#include <utility>

#include "gpfin/acquisition/confidence_bound.hpp"
#include "gpfin/acquisition/feasibility.hpp"
#include "gpfin/acquisition/improvement.hpp"
#include "gpfin/numerics/selection.hpp"

namespace gpfin {

Matrix likely_minimisers(const Posterior& posterior, const SearchDomain& domain,
                         const MaximizerSettings& settings, Acquisition* feasibility, Index count) {
  settings.check(posterior, domain);
  require(count >= 4, "a support needs room for at least four points");
  const Matrix& observed = posterior.model().x;
  Matrix chosen(count, observed.cols());
  Index size = 0;
  const auto add = [&](const Vector& point) {
    for (Index i = 0; i < size; ++i)
      if ((chosen.row(i).transpose() - point).cwiseAbs().maxCoeff() < 1e-9) return;
    if (size == 0 || domain.allows(point)) chosen.row(size++) = point;
  };
  const Vector incumbent = observed.row(settings.incumbent);
  add(incumbent);
  PointPosterior probe(posterior);
  probe.move_to(incumbent);

  // Random points seldom hit the bottom of a narrow basin, so two searches supply those.
  ConfidenceBound lowest_mean(posterior, 0.0);
  LogExpectedImprovement improvement(posterior, probe.mean());
  MaximizerSettings anywhere = settings;
  anywhere.repeats = true;
  for (Acquisition* aim : std::initializer_list<Acquisition*>{&lowest_mean, &improvement}) {
    std::optional<FeasibilityWeighted> weighted;
    if (feasibility != nullptr)
      aim = &weighted.emplace(posterior, aim, probe.mean(), std::vector{feasibility});
    if (const auto peak = maximize_acquisition(*aim, domain, anywhere)) add(*peak);
  }

  // The rest are drawn without replacement, in proportion to their probability of improvement.
  Random random(settings.seed + 1);
  const Matrix fresh = domain.candidates(incumbent, length_scales(posterior), count / 3, random);
  Matrix pool(fresh.rows() + observed.rows(), observed.cols());
  pool << fresh, observed;
  Vector keys, log_chances = Vector::Zero(pool.rows());
  LogProbabilityOfImprovement(posterior, probe.mean()).score(pool, keys);
  if (feasibility != nullptr) feasibility->score(pool, log_chances);
  for (double& key : keys) key -= std::log(-std::log(random.uniform()));
  for (const Index i : rising_order(-keys))
    if (size < count && random.uniform() < std::exp(log_chances[i])) add(pool.row(i));
  return chosen.topRows(size);
}

Support::Support(const Posterior& posterior, Matrix points)
    : posterior_(posterior), points_(std::move(points)) {
  const FactoredModel& model = posterior.model();
  posterior.check(points_);
  require(size() > 0 && !model.trend, "a support needs points, and a model without a trend");
  Matrix padded = Matrix::Zero(model.cholesky.padded_size(), size());
  model.covariance.cross(model.x, points_, padded.topRows(model.x.rows()));
  mean_ = matvec(padded.transpose(), model.alpha.col(0));
  for (Index j = 0; j < size(); ++j) model.cholesky.solve(padded.col(j));
  solved_ = padded.topRows(model.x.rows());
  covariance_ = posterior.covariance(points_);
}

PivotedRoot Support::root() const {
  Vector prior(size());
  posterior_.model().covariance.diagonal(points_, prior);
  return {covariance_, prior};
}

Matrix Support::draws(Index count, Random& random) const {
  require(count > 0, "at least one draw is needed");
  const Matrix factor = root().factor;
  Matrix shocks(factor.cols(), count);
  for (Index s = 0; s < count; ++s)  // In mirrored pairs, which halves the work and the error.
    for (Index k = 0; k < shocks.rows(); ++k)
      shocks(k, s) = s % 2 == 0 ? random.normal() : -shocks(k, s - 1);
  Matrix out = mean_.replicate(1, count);
  add_matmul(out, factor, shocks);
  return out;
}

Support::Relation Support::relate(MatrixView others) const {
  const FactoredModel& model = posterior_.model();
  Relation out;
  Matrix mean, with_observed(model.x.rows(), others.rows());
  posterior_.predict(others, mean, &out.variance);
  out.mean = mean.col(0);
  out.cross.resize(size(), others.rows());
  model.covariance.cross(points_, others, out.cross);
  model.covariance.cross(model.x, others, with_observed);
  add_matmul(out.cross, solved_.transpose(), with_observed, -1.0);
  return out;
}

std::pair<Matrix, Vector> Support::frequent_minimisers(Index count, Index draws,
                                                       Random& random) const {
  require(count > 0, "at least one minimiser is needed");
  const Matrix values = this->draws(draws, random);
  Vector shares = Vector::Zero(size());
  for (Index s = 0, lowest; s < draws; ++s) {
    values.col(s).minCoeff(&lowest);
    shares[lowest] += 1.0 / static_cast<double>(draws);
  }
  // Some that were never lowest fill the room: with one point alone, nothing could be learnt.
  std::vector<Index> order = rising_order(-shares);
  order.resize(static_cast<std::size_t>(std::min(count, size())));
  return {rows_of(points_, order), entries_of(shares, order)};
}

}  // namespace gpfin
