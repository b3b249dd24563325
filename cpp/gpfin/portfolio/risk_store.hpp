#pragma once

#include <tuple>

#include "gpfin/numerics/memo.hpp"
#include "gpfin/portfolio/return_window.hpp"
#include "gpfin/portfolio/smooth.hpp"

namespace gpfin {

/// How a study comes back to its covariances. A single backtest never does.
struct Reuse {
  Index windows = 0;              ///< How many risk models it tries.
  Index decisions = 0;            ///< How many decisions it works on at a time.
  bool shrinkage_varies = false;  ///< If so, covariances are kept as sampled, and not factorised.
};

/// A market's covariances, each in the form that solves its problems soonest. The form depends on
/// the sizes and on the `Reuse`, and never on what happens to be kept. Threads may share a store.
class RiskStore {
 public:
  /// The market must outlive it. `loadings`, a row per asset, are the factors of every estimate,
  /// unless they are empty.
  RiskStore(const Market& market, Reuse reuse, Matrix loadings = {});

  bool has_factors(const RiskWindow& window) const {
    return window.factors > 0 || loadings_.size() > 0;
  }

  /// Solves a smooth problem whose ridge is positive, on a sample covariance. `out` may hold a
  /// nearby problem's answer.
  void solve(const RiskWindow& window, const AllocationProblem& problem,
             SmoothSolver::Workspace& work, Allocation& out) const;

  /// A sample covariance is dense unless `low_rank` allows otherwise.
  std::shared_ptr<const CovarianceRoot> root(const RiskWindow& window, bool low_rank) const;

 private:
  /// Decision, months, shrinkage, and the number of factors or else minus the highest rank
  /// that is kept as such.
  using Key = std::tuple<Index, Index, std::optional<double>, Index>;
  struct Shelved {
    std::optional<double> shrinkage;
    std::unique_ptr<SmoothSolver> solver;
  };

  bool used_once(const RiskWindow& window) const;
  RiskEstimate estimate(const RiskWindow& window, Index most_rank) const;
  LowRankCovariance factor_model(const RiskWindow& window) const;
  std::unique_ptr<SmoothSolver> solver_for(const RiskWindow& window) const;

  const Market& market_;
  Reuse reuse_;
  Matrix loadings_;
  mutable std::mutex mutex_;  ///< It guards the next two.
  mutable Matrix standardised_;
  /// By months, where the last estimate left off. A thread takes one out while it uses it.
  mutable std::map<Index, ReturnWindow> windows_;
  mutable Shelf<Shelved> shelf_;
  mutable Memo<Key, RiskEstimate> sampled_;
  mutable Memo<Key, SmoothSolver> solvers_;
  mutable Memo<Key, CovarianceRoot> roots_;
};

}  // namespace gpfin
