#include "gpfin/search/surrogate.hpp"

#include <cmath>

#include "gpfin/acquisition/confidence_bound.hpp"
#include "gpfin/acquisition/feasibility.hpp"
#include "gpfin/acquisition/hypervolume.hpp"
#include "gpfin/acquisition/improvement.hpp"
#include "gpfin/numerics/selection.hpp"

namespace gpfin {
namespace {

// Without a margin, "pi" creeps along in ever smaller steps. It is in deviations of the values.
constexpr double kPiMargin = 0.01;
// The share of global steps that exploit rises from 0 to its most over this many observations.
constexpr double kExploitFrom = 45.0, kExploitRamp = 35.0, kMostExploited = 0.75;
constexpr std::uint64_t kStretchEvery = 4;  // Steps of a search with several objectives.

}  // namespace

Surrogate::Surrogate(const SearchDomain& domain, const SearchOptions& options,
                     const NoiseRegime& regime, const Observations& data, WarmStarts& starts,
                     bool refit, std::uint64_t seed)
    : domain_(domain),
      options_(options),
      data_(data),
      noisy_(regime.noisy),
      settings_{0, seed, regime.repeats} {
  const LossModel& model = regime.model;
  const Index n = data.inputs.rows(), waiting = data.pending.rows();
  feasible_.setConstant(n + waiting, true);
  feasible_.head(n) = data.feasible;
  for (Index j = 0; j < data.constraints.cols(); ++j) {
    const auto constraint =
        fit_outcome(model, data.constraints.col(j), starts[options.objectives + j], refit);
    if (!constraint) continue;
    const double limit = constraint->warped->warp.apply(0.0);
    posterior_ = constraint->posterior;
    feasible_.tail(waiting) =
        feasible_.tail(waiting) && constraint->values.tail(waiting).array() <= limit;
    log_feasibilities_.push_back(
        &adopt(std::make_unique<LogProbabilityOfImprovement>(*posterior_, limit)));
  }
  // While every trial breaks the constraints alike, nothing points to where they hold.
  if (log_feasibilities_.empty() && (data.constraints.array() > 0.0).any()) return;
  // Of several objectives, one whose values are all equal is left out.
  for (Index j = 0; j < options.objectives; ++j)
    if (const auto objective = fit_outcome(model, data.losses.col(j), starts[j], refit))
      objectives_.push_back(*objective);
  if (objectives_.empty()) return;
  posterior_ = objectives_[0].posterior;
  if (!data.feasible.any()) return;
  const Vector feasible_values = feasible_.select(objectives_[0].values, kInfinity);
  best_ = feasible_values.minCoeff();
  feasible_values.head(n).minCoeff(&settings_.incumbent);
}

std::optional<Surrogate::Outcome> Surrogate::fit_outcome(const LossModel& model,
                                                         const Vector& losses, WarmStart& start,
                                                         bool refit) {
  if (losses.minCoeff() == losses.maxCoeff()) return {};
  if (refit || start.theta.size() != model.median.size()) {
    // Points crowd where local steps close in, and where a wider search did. Fitted to them all,
    // the model would see only that spike. With noise, close points are what shows its size.
    Mask may_thin = data_.outside_domain;
    if (options_.local_steps) may_thin.setConstant(true);
    if (noisy_) may_thin.setConstant(false);
    model.fit(data_.inputs, losses, may_thin, start);
  }
  const WarpedPosterior& warped =
      warped_.emplace_back(model.condition(data_.inputs, losses, start.theta));
  const FactoredModel& fitted = warped.posterior.model();
  const Index n = losses.size();
  Outcome out{&warped, &warped.posterior, Vector(n + data_.pending.rows())};
  out.values.head(n) = warped.warp.values();
  if (noisy_)  // The posterior mean at the observations.
    out.values.head(n) -= (fitted.noise_variance + fitted.jitter) * fitted.alpha.col(0).head(n);
  if (data_.pending.rows() > 0) {
    // A pending point is taken to give its predicted mean, so nothing is to be gained near it.
    Matrix believed;
    warped.posterior.predict(data_.pending, believed, nullptr);
    out.values.tail(believed.rows()) = believed.col(0);
    out.posterior = &extended_.emplace_back(warped.posterior.extended(data_.pending, believed));
  }
  return out;
}

Acquisition& Surrogate::adopt(std::unique_ptr<Acquisition> acquisition) {
  return *owned_.emplace_back(std::move(acquisition));
}

Acquisition& Surrogate::weighted(Acquisition& base) {
  if (log_feasibilities_.empty()) return base;
  return adopt(
      std::make_unique<FeasibilityWeighted>(*posterior_, &base, best_, log_feasibilities_));
}

/// With noise, the trial that looks best is the luckiest of the good ones. So as the model learns,
/// more steps go to the point that it believes best, which makes that trial likelier to be there.
bool Surrogate::exploits() const {
  if (!noisy_ || options_.acquisition != "ei" || options_.xi || data_.pending.rows() > 0)
    return false;
  const double progress = (static_cast<double>(data_.inputs.rows()) - kExploitFrom) / kExploitRamp;
  return Random(mixed(settings_.seed)).uniform() < kMostExploited * std::min(progress, 1.0);
}

Acquisition& Surrogate::acquisition() {
  Acquisition* feasibility = log_feasibilities_.empty()
                                 ? nullptr
                                 : &adopt(std::make_unique<FeasibilityWeighted>(
                                       *posterior_, nullptr, 0.0, log_feasibilities_));
  if (!has_incumbent())
    return feasibility ? *feasibility
                       : adopt(std::make_unique<ConfidenceBound>(*posterior_, options_.kappa));
  if (objectives_.size() > 1) return weighted(hypervolume());
  if (exploits()) return weighted(adopt(std::make_unique<ConfidenceBound>(*posterior_, 0.0)));
  const Warp& warp = warped()->warp;
  double margin = !options_.xi && options_.acquisition == "pi" ? kPiMargin : 0.0;
  if (options_.xi.value_or(0.0) > 0.0)
    margin = std::max(best_ - warp.apply(warp.invert(best_) - *options_.xi), 0.0);
  context_.emplace(AcquisitionContext{*posterior_, domain_, settings_, best_, margin,
                                      options_.kappa, noisy_, feasibility});
  return weighted(adopt(acquisition_named(options_.acquisition).make(*context_)));
}

Acquisition& Surrogate::hypervolume() {
  Matrix all(feasible_.size(), static_cast<Index>(objectives_.size()));
  std::vector<const Posterior*> posteriors;
  for (const Outcome& objective : objectives_) {
    all.col(static_cast<Index>(posteriors.size())) = objective.values;
    posteriors.push_back(objective.posterior);
  }
  const std::vector<Index> rows =
      pareto_front(feasible_.replicate(1, all.cols()).select(all, kInfinity));
  const Matrix front = rows_of(all, rows);
  settings_.incumbent = rows[mixed(settings_.seed) % rows.size()];
  // A corner just beyond the front's own fills it in. Now and then a far one stretches its ends.
  const double beyond = settings_.seed % kStretchEvery == 0 ? 1.0 : 0.03;
  const Vector nadir = front.colwise().maxCoeff(), ideal = front.colwise().minCoeff();
  const Vector worst = all.colwise().maxCoeff();
  const Vector reference = nadir + 0.1 * (nadir - ideal) + beyond * (worst - ideal);
  return adopt(std::make_unique<LogHypervolumeImprovement>(posteriors, front, reference));
}

std::optional<Vector> Surrogate::recommend() {
  if (!has_incumbent()) return {};
  MaximizerSettings anywhere = settings_;
  anywhere.repeats = true;
  ConfidenceBound aim(*posterior_, 0.0);
  if (log_feasibilities_.empty()) return maximize_acquisition(aim, domain_, anywhere);
  // A high power of the probability keeps the answer clear of a constraint's uncertain edge.
  std::vector<Acquisition*> power;
  for (int copy = 0; copy < 16; ++copy)
    power.insert(power.end(), log_feasibilities_.begin(), log_feasibilities_.end());
  FeasibilityWeighted cautious(*posterior_, &aim, best_, power);
  const auto found = maximize_acquisition(cautious, domain_, anywhere);
  if (!found) return {};
  Vector log_chance;
  FeasibilityWeighted(*posterior_, nullptr, 0.0, log_feasibilities_)
      .score(found->transpose(), log_chance);
  return log_chance[0] < std::log(0.95) ? std::nullopt : found;
}

}  // namespace gpfin
