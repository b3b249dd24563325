#include "gpfin/portfolio/risk_store.hpp"

#include "gpfin/portfolio/factor_model.hpp"

namespace gpfin {
namespace {

constexpr std::size_t kMemoBytes = std::size_t{3} << 29, kShelfBytes = std::size_t{1} << 27;
// Up to so many assets, a covariance that is reused is worth its eigenvalues.
constexpr Index kMostSpectral = 64;

std::size_t kept_at_once(const Reuse& reuse) {
  return static_cast<std::size_t>(reuse.windows * reuse.decisions);
}

std::size_t shelf_places(const Market& market, const Reuse& reuse) {
  const Index n = market.assets() + 4, places = market.rows_back.size();
  const auto numbers =
      static_cast<std::size_t>(market.decisions() * reuse.windows * n * n + places);
  const bool fits = market.assets() <= kMostSpectral && numbers * sizeof(double) <= kShelfBytes;
  return fits && kept_at_once(reuse) > 0 ? static_cast<std::size_t>(places) : 0;
}

Index assets_of(const RiskWindow& window) { return static_cast<Index>(window.assets.size()); }

}  // namespace

RiskStore::RiskStore(const Market& market, Reuse reuse, Matrix loadings)
    : market_(market),
      reuse_(reuse),
      loadings_(std::move(loadings)),
      shelf_(shelf_places(market, reuse)),
      sampled_(kept_at_once(reuse), kMemoBytes),
      solvers_(kept_at_once(reuse), kMemoBytes),
      roots_(kept_at_once(reuse), kMemoBytes) {
  require(loadings_.size() == 0 || (loadings_.rows() == market.assets() && loadings_.allFinite()),
          "the loadings must be finite, with a row for each asset");
}

bool RiskStore::used_once(const RiskWindow& window) const {
  return kept_at_once(reuse_) == 0 || (reuse_.shrinkage_varies && window.shrinkage);
}

RiskEstimate RiskStore::estimate(const RiskWindow& window, Index most_rank) const {
  RiskWindow request = window;
  request.most_rank = most_rank;
  if (!reuse_.shrinkage_varies || !window.shrinkage) return estimate_risk(market_, request);
  request.shrinkage = 0.0;
  RiskEstimate out = *sampled_.get({request.decision, request.months, 0.0, most_rank}, [&] {
    return std::make_shared<RiskEstimate>(estimate_risk(market_, request));
  });
  out.shrink(*window.shrinkage);
  return out;
}

LowRankCovariance RiskStore::factor_model(const RiskWindow& window) const {
  const bool statistical = loadings_.size() == 0;
  ReturnWindow returns;
  {
    const std::lock_guard lock(mutex_);
    if (statistical && standardised_.size() == 0) standardised_ = standardised_returns(market_);
    std::swap(returns, windows_[window.months]);
  }
  returns.move_to(market_, standardised_, window);
  const double periods = market_.periods_per_year(window.months, window.decision);
  LowRankCovariance model =
      statistical ? statistical_factors(returns, window.factors, periods)
                  : fundamental_factors(returns, rows_of(loadings_, window.assets), periods);
  const std::lock_guard lock(mutex_);
  std::swap(returns, windows_[window.months]);
  return model;
}

std::unique_ptr<SmoothSolver> RiskStore::solver_for(const RiskWindow& window) const {
  const Index n = assets_of(window);
  if (n <= kMostSpectral) {
    // A given shrinkage may be tuned, and then serves one trial. The form does not ask whether it
    // is, so that a trial and a lone backtest agree to the last bit.
    const bool passing = window.shrinkage.value_or(0.0) > 0.0;
    return (passing ? tridiagonal_solver : spectral_solver)(estimate(window, 0).dense);
  }
  // One reduction costs as much as a solve with a rank of n / 2. A study uses it dozens of times,
  // if it has the room to keep it.
  const bool kept = kept_at_once(reuse_) * static_cast<std::size_t>(2 * n * n) <= kMemoBytes;
  RiskEstimate risk = estimate(window, kept && !used_once(window) ? n / 12 : n / 2);
  return risk.is_dense() ? tridiagonal_solver(risk.dense)
                         : low_rank_solver(CovarianceRoot::of(std::move(risk)));
}

void RiskStore::solve(const RiskWindow& window, const AllocationProblem& problem,
                      SmoothSolver::Workspace& work, Allocation& out) const {
  const auto make = [&] { return solver_for(window); };
  // Where steps are cheap they start from nothing, so that no bit depends on the problem before.
  if (assets_of(window) <= kMostSpectral) out.multiplier = 0.0;
  const Shelved* shelved = nullptr;
  if (!shelf_.empty() && !used_once(window)) {
    const Index place = window.decision * market_.rows_back.rows() + window.months;
    shelved = &shelf_.get(static_cast<std::size_t>(place), [&] {
      return std::make_unique<Shelved>(Shelved{window.shrinkage, make()});
    });
  }
  if (shelved != nullptr && shelved->shrinkage == window.shrinkage)
    shelved->solver->solve(problem, work, out);
  else if (used_once(window))
    make()->solve(problem, work, out);
  else
    solvers_.get({window.decision, window.months, window.shrinkage, 0}, make)
        ->solve(problem, work, out);
  // Where the ridge is all but lost in rounding, the tridiagonal form has the last word.
  if (out.status == AllocationStatus::optimal) return;
  out.multiplier = 0.0;
  tridiagonal_solver(estimate(window, 0).dense)->solve(problem, work, out);
}

std::shared_ptr<const CovarianceRoot> RiskStore::root(const RiskWindow& window,
                                                      bool low_rank) const {
  const Index most_rank = low_rank ? CovarianceRoot::most_low_rank(assets_of(window)) : 0;
  const auto make = [&] {
    return std::make_shared<const CovarianceRoot>(
        CovarianceRoot::of(has_factors(window) ? RiskEstimate{{}, factor_model(window)}
                                               : estimate(window, most_rank)));
  };
  if (used_once(window)) return make();
  const Index form = has_factors(window) ? window.factors : -most_rank;
  return roots_.get({window.decision, window.months, window.shrinkage, form}, make);
}

}  // namespace gpfin
