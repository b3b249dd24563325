#include "bindings.hpp"
#include "gpfin/portfolio/admm.hpp"
#include "gpfin/portfolio/trend.hpp"

namespace gpfin::bindings {
namespace {

/// trend_months, risk_months, ridge, max_vol, shrinkage
using ParameterTuple = std::tuple<Index, Index, double, double, double>;

TrendParameters parameters_of(const ParameterTuple& values) {
  return std::apply([](auto... value) { return TrendParameters{value...}; }, values);
}

const char* name_of(AllocationStatus status) {
  if (status == AllocationStatus::optimal) return "optimal";
  return status == AllocationStatus::unbounded ? "unbounded" : "not_converged";
}

TrialObjective objective_of(const std::string& name) {
  if (name == "return") return TrialObjective::total_return;
  if (name == "sharpe") return TrialObjective::sharpe;
  require(name == "worst_sharpe", "unknown objective");
  return TrialObjective::worst_sharpe;
}

AllocationProblem problem_of(Vector mu, std::optional<Vector> previous, double ridge,
                             double max_vol) {
  if (!previous) previous = Vector::Zero(mu.size());
  return {std::move(mu), std::move(*previous), ridge, max_vol};
}

/// A plain tuple: for a small problem, reading a bound object's fields costs more than solving.
auto tuple_of(Allocation a) {
  return std::tuple(std::move(a.weights), a.volatility, name_of(a.status), a.iterations,
                    a.multiplier, a.primal_residual, a.dual_residual, a.riskless_asset);
}

void bind_allocation(py::module_& module) {
  module.def(
      "allocate_exact",
      [](Vector mu, const Matrix& covariance, std::optional<Vector> previous, double ridge,
         double max_vol) {
        return tuple_of(solve_exact(problem_of(std::move(mu), std::move(previous), ridge, max_vol),
                                    covariance));
      },
      WithoutGil());
  module.def(
      "allocate_admm",
      [](Vector mu, const Matrix& covariance, std::optional<Vector> previous, double ridge,
         double max_vol, double tolerance, int max_iterations,
         const std::optional<std::pair<Vector, double>>& warm_start) {
        Allocation warm;
        if (warm_start) std::tie(warm.weights, warm.multiplier) = *warm_start;
        return tuple_of(solve_admm(problem_of(std::move(mu), std::move(previous), ridge, max_vol),
                                   covariance, {tolerance, max_iterations},
                                   warm_start ? &warm : nullptr));
      },
      WithoutGil());
}

void bind_backtest(py::module_& module) {
  local_class<TrendEngine>(module, "TrendEngine")
      .def(py::init([](Matrix prices, IndexTable rows_back, MaskTable tradable, Vector periods,
                       IndexVector window_starts, Index lag, double cost, std::size_t capacity) {
        return std::make_unique<TrendEngine>(Market{std::move(prices), std::move(rows_back),
                                                    std::move(tradable), std::move(periods)},
                                             TradingRules{lag, cost}, std::move(window_starts),
                                             capacity);
      }))
      .def(
          "targets",
          [](const TrendEngine& self, const ParameterTuple& values, Index first, Index last,
             const Vector& previous) {
            Targets out = self.targets(parameters_of(values), first, last, previous);
            return std::tuple(std::move(out.weights), name_of(out.status), out.failed_decision,
                              out.riskless_asset);
          },
          WithoutGil())
      .def(
          "simulate",
          [](const TrendEngine& self, const Matrix& weights, Index first, Index last_row) {
            Ledger ledger = self.simulate(weights, first, last_row);
            return std::tuple(std::move(ledger.equity), std::move(ledger.traded), ledger.ruined);
          },
          WithoutGil())
      .def(
          "trial_equity",
          [](const TrendEngine& self, const ParameterTuple& values, Index first, Index last) {
            return self.trial(parameters_of(values), first, last).equity;
          },
          WithoutGil())
      .def(
          "scores",
          [](const TrendEngine& self, const std::vector<ParameterTuple>& trials, Index first,
             Index last, const std::string& name) {
            const TrialObjective objective = objective_of(name);
            std::vector<double> scores;
            for (const ParameterTuple& values : trials)
              scores.push_back(self.score(parameters_of(values), first, last, objective));
            return scores;
          },
          WithoutGil());

  module.def("measure_performance", [](const Vector& equity, double periods_per_year) {
    const Performance out = measure_performance(equity, periods_per_year);
    return std::tuple(out.sharpe, out.volatility, out.max_drawdown);
  });
}

}  // namespace

void bind_portfolio(py::module_& module) {
  bind_allocation(module);
  bind_backtest(module);
}

}  // namespace gpfin::bindings
