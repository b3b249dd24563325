#include "gpfin/search/searcher.hpp"

#include <cmath>
#include <utility>

#include "gpfin/acquisition/hypervolume.hpp"
#include "gpfin/search/local_step.hpp"
#include "gpfin/search/restart.hpp"

namespace gpfin {
namespace {

// A told point may have been printed and read back. This is a share of a constraint's terms.
constexpr double kToldSlack = 1e-9;
// A local step is not taken if it is expected to fall short by this many deviations.
constexpr double kMostShortfall = 2.5;
// A replicate costs a trial, so it waits for a sign of noise: so many steps in vain beyond one for
// each parameter, or this share of the losses' variance that the model cannot explain.
constexpr Index kStall = 8;
constexpr double kSuspectNoise = 0.01;
constexpr Index kFewestTested = 16;
constexpr std::uint64_t kRefitEvery = 8;  // Steps, once the models train on a subset.

}  // namespace

Searcher::Searcher(std::shared_ptr<const SearchDomain> domain, LossModel model,
                   SearchOptions options, std::optional<LossModel> noisy_model)
    : domain_(std::move(domain)),
      model_(std::move(model)),
      noisy_model_(std::move(noisy_model)),
      options_(std::move(options)),
      design_(*domain_, options_.seed) {
  options_.local_steps &= options_.objectives == 1 && Neighbourhood::suits(*domain_);
  model_.check(domain_->width());
  acquisition_named(options_.acquisition);
  if (noisy_model_) noisy_model_->check(domain_->width());
  require(options_.objectives >= 1 && options_.objectives <= kMostObjectives,
          "there must be from one to four objectives");
}

void Searcher::remember(SearchMemory memory) {
  for (const auto& [model, start] : memory.fits)
    require(start.theta.allFinite() && start.curvature.allFinite() &&
                (start.curvature.size() == 0 || (start.curvature.rows() == start.theta.size() &&
                                                 start.curvature.cols() == start.theta.size())),
            "a fit's start must be finite, with a curvature of its size");
  memory_ = std::move(memory);
}

bool Searcher::exhausted() {
  return options_.noisy ? design_.empty(history_) : design_.exhausted(history_);
}

std::uint64_t Searcher::step_seed() const {
  return options_.seed * 1'000'003 + static_cast<std::uint64_t>(history_.size());
}

std::optional<Index> Searcher::ask() {
  SearchMemory memory = memory_;
  std::optional<Trial> trial;
  if (history_.size() >= options_.initial_points) trial = from_models(memory.fits);
  // No point is nearer to all the others than the centre, and ranges are often set about a guess.
  if (history_.size() == 0) trial = trial_at(Vector::Constant(domain_->width(), 0.5), false, false);
  if (!trial) {
    const auto point = design_.draw(history_, memory.drawn, options_.noisy);
    if (!point) return {};
    trial = Trial{*point, domain_->inputs_of(*point)};
  }
  memory_ = std::move(memory);
  return history_.open(std::move(*trial));
}

void Searcher::drop_pending() {
  history_.drop_pending();
  design_.rewind_to(history_);
}

std::optional<Trial> Searcher::trial_at(const std::optional<Vector>& inputs, bool local,
                                        bool repeats) const {
  if (!inputs) return {};
  const Vector point = domain_->point_of(domain_->codes_of(*inputs));
  if ((history_.has(point) && !repeats) || !domain_->admits(point)) return {};
  return Trial{point, domain_->inputs_of(point), true, local};
}

NoiseRegime Searcher::regime(const ReplicateTest& replicates, const WarmStarts& fits) const {
  if (options_.noisy || !noisy_model_) return {model_, options_.noisy, options_.noisy};
  const auto test = fits.find(SearchMemory::kNoiseTest);
  if (replicates.noisy() || (!replicates.exact() && test != fits.end() && test->second.theta.any()))
    return {*noisy_model_, true, options_.repeats_in_noise};
  return {model_, false, false};
}

/// Where no replicates can be made, the models must decide, each time the history has grown by a
/// quarter.
void Searcher::test_for_noise(const ReplicateTest& replicates, WarmStarts& fits) const {
  const auto last = fits.find(SearchMemory::kNoiseTest);
  const Index due = last == fits.end() ? kFewestTested : last->second.next_restart;
  if (!noisy_model_ || replicates.noisy() || replicates.exact() || history_.size() < due) return;
  bool found = false;
  if (!new_replicate(*domain_, history_)) {
    const Observations data(history_, domain_->width(), step_seed(), true);
    for (Index j = 0; j < data.losses.cols() && !found; ++j)
      found = data.losses.col(j).minCoeff() < data.losses.col(j).maxCoeff() &&
              noisy_model_->needs_noise(data.inputs, data.losses.col(j));
  }
  fits[SearchMemory::kNoiseTest] = {Vector::Constant(1, found), {}, (5 * history_.size() + 3) / 4};
}

std::optional<Trial> Searcher::replicate_step(const ReplicateTest& replicates,
                                              const StepSchedule& schedule,
                                              const WarmStarts& fits) const {
  // After a replicate that settled nothing, the search runs half as long again before the next.
  if (!noisy_model_ || replicates.exact() || 2 * history_.size() < 3 * replicates.last_row)
    return {};
  const bool stalled = options_.objectives == 1 && schedule.stalled >= kStall + domain_->size();
  const auto fit = fits.find(0);
  const Index size = model_.median.size();
  const bool rough = fit != fits.end() && fit->second.theta.size() == size &&
                     fit->second.theta[size - 2] > std::log(kSuspectNoise);
  if (!stalled && !rough && !rough_at_best(history_)) return {};
  const auto point = new_replicate(*domain_, history_);
  if (!point) return {};
  return Trial{*point, domain_->inputs_of(*point)};
}

/// Restarts the search if that is due, and returns the first row of the last restart, or 0.
Index Searcher::first_row_seen(WarmStarts& fits) const {
  const auto last = fits.find(SearchMemory::kRestart);
  const Index since =
      last == fits.end() ? 0 : std::clamp<Index>(last->second.next_restart, 0, history_.size());
  const Index designed = since > 0 ? restart_size() : options_.initial_points;
  if (!restart_is_due(history_, since, designed, domain_->size())) return since;
  fits = {{SearchMemory::kRestart, {Vector::Ones(1), {}, history_.size()}}};
  return history_.size();
}

std::optional<Trial> Searcher::from_models(WarmStarts& fits) const {
  const ReplicateTest replicates(history_);
  test_for_noise(replicates, fits);
  const NoiseRegime noise = regime(replicates, fits);
  const Index since = options_.local_steps && !noise.noisy ? first_row_seen(fits) : 0;
  if (since > 0 && history_.size() < since + restart_size())
    return trial_at(restart_inputs(*domain_, history_, since, options_.seed), false, false);
  const Observations data(history_, domain_->width(), step_seed(), noise.noisy, since);
  if (data.inputs.rows() == 0) return {};
  const StepSchedule schedule(history_, since, since > 0 ? restart_size() : options_.initial_points,
                              noise.noisy);
  if (!noise.noisy && data.losses.minCoeff() < data.losses.maxCoeff())
    if (auto trial = replicate_step(replicates, schedule, fits)) return trial;
  const bool local = options_.local_steps && schedule.local;
  if (local)
    if (auto trial = local_step(data, noise, schedule.misses, fits)) return trial;
  // A local step that has nothing to offer gives way to a global one.
  const bool refit = !data.partial || mixed(step_seed()) % kRefitEvery == 0;
  Surrogate surrogate(*domain_, options_, noise, data, fits, refit, step_seed());
  if (!surrogate.informed()) return {};  // Until two values differ, spreading out is the best move.
  Acquisition& acquisition = surrogate.acquisition();
  return trial_at(maximize_acquisition(acquisition, *domain_, surrogate.settings()), local,
                  noise.repeats);
}

std::optional<Trial> Searcher::local_step(const Observations& data, const NoiseRegime& regime,
                                          Index misses, WarmStarts& fits) const {
  Surrogate surrogate(*domain_, options_, regime, data, fits, false, step_seed());
  if (!surrogate.has_incumbent()) return {};
  auto neighbourhood = Neighbourhood::fitted(*domain_, data, surrogate.settings().incumbent,
                                             regime.noisy, misses, fits[SearchMemory::kLocalFit]);
  if (!neighbourhood) return {};
  LocalImprovement local(surrogate.posterior(), std::move(*neighbourhood), data.pending);
  const auto inputs =
      maximize_nearby(surrogate.weighted(local), *domain_, surrogate.settings(), local.shape());
  if (!inputs || !(local.shortfall(*inputs) < kMostShortfall)) return {};
  return trial_at(inputs, true, regime.repeats);
}

Index Searcher::open(const Vector& point, bool local) {
  require(point.size() == domain_->size() && (point.array() < kInfinity).all(),
          "a point needs a code for each axis");
  const Vector inputs = domain_->inputs_of(point);
  require(!inputs.hasNaN(), "a point lies below zero on a logarithmic axis");
  return history_.open({point, inputs, domain_->admits(point, kToldSlack), local});
}

Index Searcher::row_for(const Vector& point) {
  for (const Index row : history_.pending())
    if (point.size() == domain_->size() && history_[row].point == point) return row;
  return open(point);
}

void Searcher::tell(Index row, const Vector& losses, const Vector& constraints) {
  require(losses.size() == options_.objectives, "there must be a loss for each objective");
  history_.close(row, losses, constraints);
}

std::vector<Index> Searcher::best_rows() const {
  Matrix losses = Matrix::Constant(history_.size(), options_.objectives, kInfinity);
  for (Index row = 0; row < history_.size(); ++row)
    if (history_[row].feasible()) losses.row(row) = history_[row].losses;
  return pareto_front(losses);
}

std::optional<Recommendation> Searcher::recommend() const {
  Observations data(history_, domain_->width(), step_seed(), noisy());
  if (data.inputs.rows() == 0) return {};
  data.pending.resize(0, domain_->width());
  // No later fit makes up for this one, so it trusts no curvature, and also starts afresh.
  WarmStarts fits = memory_.fits;
  for (auto& [model, start] : fits) start = {start.theta, {}, 0};
  Surrogate surrogate(*domain_, options_, regime(ReplicateTest(history_), fits), data, fits, true,
                      step_seed());
  if (!surrogate.has_incumbent()) return {};
  const auto found = surrogate.recommend();
  Vector point = history_[best_rows().front()].point;
  if (found) {
    const Vector lowest = domain_->point_of(domain_->codes_of(*found));
    if (domain_->admits(lowest)) point = lowest;
  }
  const Matrix band = surrogate.warped()->band(domain_->inputs_of(point).transpose(), 1.0);
  return Recommendation{point, band(0, 0), 0.5 * band(0, 2) - 0.5 * band(0, 1)};
}

std::optional<Matrix> Searcher::picture(const Matrix& inputs, double deviations) {
  const Observations data(history_, domain_->width(), step_seed(), noisy());
  if (data.inputs.rows() == 0) return {};
  Surrogate surrogate(*domain_, options_, regime(ReplicateTest(history_), memory_.fits), data,
                      memory_.fits, true, step_seed());
  if (surrogate.warped() == nullptr) return {};
  Matrix out(inputs.rows(), 4);
  out.leftCols(3) = surrogate.warped()->band(inputs, deviations);
  if (inputs.rows() == 0) return out;
  Acquisition& acquisition = surrogate.acquisition();
  Vector scores;
  acquisition.score(inputs, scores);
  if (acquisition.logarithmic())
    scores = (scores.array() - scores.maxCoeff()).exp();
  else
    scores.array() -= scores.minCoeff();
  out.col(3) = scores / std::max(scores.maxCoeff(), 1e-300);
  return out;
}

}  // namespace gpfin
