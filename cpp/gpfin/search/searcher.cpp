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
constexpr double kHopeless = 2.5;
// A twin costs a trial, so it waits for a sign of noise: so many steps in vain beyond one for each
// parameter, or this share of the losses' variance that the model cannot explain.
constexpr Index kStall = 8;
constexpr double kSuspectNoise = 0.01;
constexpr Index kFewestTested = 16;
constexpr std::uint64_t kRefitEvery = 8;  // Steps, once the models hold only part of the record.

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
  return options_.noisy ? design_.empty(record_) : design_.exhausted(record_);
}

std::uint64_t Searcher::step_seed() const {
  return options_.seed * 1'000'003 + static_cast<std::uint64_t>(record_.size());
}

std::optional<Index> Searcher::ask() {
  SearchMemory memory = memory_;
  std::optional<Trial> trial;
  if (record_.size() >= options_.initial_points) trial = from_models(memory.fits);
  // No point is nearer to all the others than the centre, and ranges are often set about a guess.
  if (record_.size() == 0) trial = trial_at(Vector::Constant(domain_->width(), 0.5), false, false);
  if (!trial) {
    const auto point = design_.draw(record_, memory.drawn, options_.noisy);
    if (!point) return {};
    trial = Trial{*point, domain_->inputs_of(*point)};
  }
  memory_ = std::move(memory);
  return record_.open(std::move(*trial));
}

void Searcher::drop_pending() {
  record_.drop_pending();
  design_.rewind_to(record_);
}

std::optional<Trial> Searcher::trial_at(const std::optional<Vector>& inputs, bool local,
                                        bool repeats) const {
  if (!inputs) return {};
  const Vector point = domain_->point_of(domain_->codes_of(*inputs));
  if ((record_.has(point) && !repeats) || !domain_->admits(point)) return {};
  return Trial{point, domain_->inputs_of(point), true, local};
}

Regime Searcher::regime(const TwinEvidence& twins, const FitStarts& fits) const {
  if (options_.noisy || !noisy_model_) return {model_, options_.noisy, options_.noisy};
  const auto test = fits.find(SearchMemory::kNoiseTest);
  if (twins.noisy() || (!twins.exact() && test != fits.end() && test->second.theta.any()))
    return {*noisy_model_, true, options_.repeats_in_noise};
  return {model_, false, false};
}

/// Where no twins can be made, the models must decide, each time the record has grown by a quarter.
void Searcher::test_for_noise(const TwinEvidence& twins, FitStarts& fits) const {
  const auto last = fits.find(SearchMemory::kNoiseTest);
  const Index due = last == fits.end() ? kFewestTested : last->second.next_restart;
  if (!noisy_model_ || twins.noisy() || twins.exact() || record_.size() < due) return;
  bool found = false;
  if (!new_twin(*domain_, record_)) {
    const Observations data(record_, domain_->width(), step_seed(), true);
    for (Index j = 0; j < data.losses.cols() && !found; ++j)
      found = data.losses.col(j).minCoeff() < data.losses.col(j).maxCoeff() &&
              noisy_model_->needs_noise(data.inputs, data.losses.col(j));
  }
  fits[SearchMemory::kNoiseTest] = {Vector::Constant(1, found), {}, (5 * record_.size() + 3) / 4};
}

std::optional<Trial> Searcher::twin_step(const TwinEvidence& twins, const Turn& turn,
                                         const FitStarts& fits) const {
  // After a twin that settled nothing, the search runs half as long again before the next.
  if (!noisy_model_ || twins.exact() || 2 * record_.size() < 3 * twins.last_row) return {};
  const bool stalled = options_.objectives == 1 && turn.stalled >= kStall + domain_->size();
  const auto fit = fits.find(0);
  const Index size = model_.median.size();
  const bool rough = fit != fits.end() && fit->second.theta.size() == size &&
                     fit->second.theta[size - 2] > std::log(kSuspectNoise);
  if (!stalled && !rough && !rough_at_best(record_)) return {};
  const auto point = new_twin(*domain_, record_);
  if (!point) return {};
  return Trial{*point, domain_->inputs_of(*point)};
}

/// Restarts the search if that is due, and returns the first row of the last restart, or 0.
Index Searcher::first_row_seen(FitStarts& fits) const {
  const auto last = fits.find(SearchMemory::kRestart);
  const Index since =
      last == fits.end() ? 0 : std::clamp<Index>(last->second.next_restart, 0, record_.size());
  const Index designed = since > 0 ? restart_size() : options_.initial_points;
  if (!restart_is_due(record_, since, designed, domain_->size())) return since;
  fits = {{SearchMemory::kRestart, {Vector::Ones(1), {}, record_.size()}}};
  return record_.size();
}

std::optional<Trial> Searcher::from_models(FitStarts& fits) const {
  const TwinEvidence twins(record_);
  test_for_noise(twins, fits);
  const Regime now = regime(twins, fits);
  const Index since = options_.local_steps && !now.noisy ? first_row_seen(fits) : 0;
  if (since > 0 && record_.size() < since + restart_size())
    return trial_at(restart_inputs(*domain_, record_, since, options_.seed), false, false);
  const Observations data(record_, domain_->width(), step_seed(), now.noisy, since);
  if (data.inputs.rows() == 0) return {};
  const Turn turn(record_, since, since > 0 ? restart_size() : options_.initial_points, now.noisy);
  if (!now.noisy && data.losses.minCoeff() < data.losses.maxCoeff())
    if (auto trial = twin_step(twins, turn, fits)) return trial;
  const bool local = options_.local_steps && turn.local;
  if (local)
    if (auto trial = local_step(data, now, turn.misses, fits)) return trial;
  // A local turn that has nothing to offer is spent on a global step.
  const bool refit = !data.partial || mixed(step_seed()) % kRefitEvery == 0;
  Surrogate whole(*domain_, options_, now, data, fits, refit, step_seed());
  if (!whole.informed()) return {};  // Until two values differ, spreading out is the best move.
  Acquisition& acquisition = whole.acquisition();
  return trial_at(maximize_acquisition(acquisition, *domain_, whole.settings()), local,
                  now.repeats);
}

std::optional<Trial> Searcher::local_step(const Observations& data, const Regime& regime,
                                          Index misses, FitStarts& fits) const {
  Surrogate whole(*domain_, options_, regime, data, fits, false, step_seed());
  if (!whole.has_incumbent()) return {};
  auto near = Neighbourhood::fitted(*domain_, data, whole.settings().incumbent, regime.noisy,
                                    misses, fits[SearchMemory::kLocalFit]);
  if (!near) return {};
  LocalImprovement local(whole.posterior(), std::move(*near), data.pending);
  const auto inputs =
      maximize_nearby(whole.weighted(local), *domain_, whole.settings(), local.shape());
  if (!inputs || !(local.shortfall(*inputs) < kHopeless)) return {};
  return trial_at(inputs, true, regime.repeats);
}

Index Searcher::open(const Vector& point, bool local) {
  require(point.size() == domain_->size() && (point.array() < kInfinity).all(),
          "a point needs a code for each axis");
  const Vector inputs = domain_->inputs_of(point);
  require(!inputs.hasNaN(), "a point lies below zero on a logarithmic axis");
  return record_.open({point, inputs, domain_->admits(point, kToldSlack), local});
}

Index Searcher::row_for(const Vector& point) {
  for (const Index row : record_.pending())
    if (point.size() == domain_->size() && record_[row].point == point) return row;
  return open(point);
}

void Searcher::tell(Index row, const Vector& losses, const Vector& constraints) {
  require(losses.size() == options_.objectives, "there must be a loss for each objective");
  record_.close(row, losses, constraints);
}

std::vector<Index> Searcher::best_rows() const {
  Matrix losses = Matrix::Constant(record_.size(), options_.objectives, kInfinity);
  for (Index row = 0; row < record_.size(); ++row)
    if (record_[row].counts()) losses.row(row) = record_[row].losses;
  return unbeaten(losses);
}

std::optional<Recommendation> Searcher::recommend() const {
  Observations data(record_, domain_->width(), step_seed(), noisy());
  if (data.inputs.rows() == 0) return {};
  data.pending.resize(0, domain_->width());
  // No later fit makes up for this one, so it trusts no curvature, and also starts afresh.
  FitStarts fits = memory_.fits;
  for (auto& [model, start] : fits) start = {start.theta, {}, 0};
  Surrogate whole(*domain_, options_, regime(TwinEvidence(record_), fits), data, fits, true,
                  step_seed());
  if (!whole.has_incumbent()) return {};
  const auto found = whole.recommend();
  Vector point = record_[best_rows().front()].point;
  if (found) {
    const Vector own = domain_->point_of(domain_->codes_of(*found));
    if (domain_->admits(own)) point = own;
  }
  const Matrix band = whole.belief()->band(domain_->inputs_of(point).transpose(), 1.0);
  return Recommendation{point, band(0, 0), 0.5 * band(0, 2) - 0.5 * band(0, 1)};
}

std::optional<Matrix> Searcher::picture(const Matrix& inputs, double deviations) {
  const Observations data(record_, domain_->width(), step_seed(), noisy());
  if (data.inputs.rows() == 0) return {};
  Surrogate whole(*domain_, options_, regime(TwinEvidence(record_), memory_.fits), data,
                  memory_.fits, true, step_seed());
  if (whole.belief() == nullptr) return {};
  Matrix out(inputs.rows(), 4);
  out.leftCols(3) = whole.belief()->band(inputs, deviations);
  if (inputs.rows() == 0) return out;
  Acquisition& acquisition = whole.acquisition();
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
