#include "gpfin/search/searcher.hpp"

#include <cmath>
#include <utility>

#include "gpfin/acquisition/hypervolume.hpp"
#include "gpfin/search/local_step.hpp"
#include "gpfin/search/turn.hpp"

namespace gpfin {
namespace {

// A told point may have been printed and read back. This is a share of a constraint's terms.
constexpr double kToldSlack = 1e-9;
// A local step is not taken if it is expected to fall short by this many deviations.
constexpr double kHopeless = 2.5;

}  // namespace

Searcher::Searcher(std::shared_ptr<const SearchDomain> domain, LossModel model,
                   SearchOptions options)
    : domain_(std::move(domain)),
      model_(std::move(model)),
      options_(std::move(options)),
      design_(*domain_, options_.seed) {
  options_.local_steps &= options_.objectives == 1 && Neighbourhood::suits(*domain_);
  model_.check(domain_->width());
  acquisition_named(options_.acquisition);
  require(options_.objectives == 1 || options_.objectives == 2,
          "there must be one or two objectives");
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
  if (record_.size() == 0) trial = trial_at(Vector::Constant(domain_->width(), 0.5), false);
  if (!trial) {
    const auto point = design_.draw(record_, memory.drawn, options_.noisy);
    if (!point) return {};
    trial = Trial{*point, domain_->inputs_of(*point)};
  }
  memory_ = std::move(memory);
  return record_.open(std::move(*trial));
}

std::optional<Trial> Searcher::trial_at(const std::optional<Vector>& inputs, bool local) const {
  if (!inputs) return {};
  const Vector point = domain_->point_of(domain_->codes_of(*inputs));
  if ((record_.has(point) && !options_.noisy) || !domain_->admits(point)) return {};
  return Trial{point, domain_->inputs_of(point), true, local};
}

std::optional<Trial> Searcher::from_models(FitStarts& fits) const {
  const Observations data(record_, domain_->width());
  if (data.inputs.rows() == 0) return {};
  bool local = false;
  if (options_.local_steps) {
    const Turn turn(record_, options_.initial_points, options_.noisy);
    local = turn.local;
    if (local)
      if (auto trial = local_step(data, turn.misses, fits)) return trial;
  }
  // A local turn that has nothing to offer is spent on a global step.
  Surrogate whole(*domain_, options_, model_, data, fits, true, step_seed());
  if (!whole.informed()) return {};  // Until two values differ, spreading out is the best move.
  Acquisition& acquisition = whole.acquisition();
  return trial_at(maximize_acquisition(acquisition, *domain_, whole.settings()), local);
}

std::optional<Trial> Searcher::local_step(const Observations& data, Index misses,
                                          FitStarts& fits) const {
  Surrogate whole(*domain_, options_, model_, data, fits, false, step_seed());
  if (!whole.has_incumbent()) return {};
  auto near = Neighbourhood::fitted(*domain_, data, whole.settings().incumbent, options_.noisy,
                                    misses, fits[SearchMemory::kLocalFit]);
  if (!near) return {};
  LocalImprovement local(whole.posterior(), std::move(*near), data.pending);
  const auto inputs =
      maximize_nearby(whole.weighted(local), *domain_, whole.settings(), local.shape());
  return inputs && local.shortfall(*inputs) < kHopeless ? trial_at(inputs, true) : std::nullopt;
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
  Observations data(record_, domain_->width());
  if (data.inputs.rows() == 0) return {};
  data.pending.resize(0, domain_->width());
  // No later fit makes up for this one, so it trusts no curvature, and also starts afresh.
  FitStarts fits = memory_.fits;
  for (auto& [model, start] : fits) start = {start.theta, {}, 0};
  Surrogate whole(*domain_, options_, model_, data, fits, true, step_seed());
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
  const Observations data(record_, domain_->width());
  if (data.inputs.rows() == 0) return {};
  Surrogate whole(*domain_, options_, model_, data, memory_.fits, true, step_seed());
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
