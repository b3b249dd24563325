#include <pybind11/functional.h>

#include "bindings.hpp"
#include "gpfin/portfolio/constrained.hpp"
#include "gpfin/portfolio/trend.hpp"

namespace gpfin::bindings {
namespace {

// Structs cross as plain tuples of their fields: for a small problem, reading a bound object's
// fields costs more than solving it.
/// ridge, max_vol, risk_aversion, trade_penalty, max_leverage
using TermTuple = std::tuple<double, double, double, double, double>;
using Bounds = std::optional<std::pair<Vector, Vector>>;
using Groups = std::optional<std::tuple<Matrix, Vector, Vector>>;
/// trend_months, risk_months, shrinkage, terms, expected_returns, covariance
using ParameterTuple = std::tuple<Index, Index, std::optional<double>, TermTuple,
                                  std::function<Vector(Index)>, std::function<Matrix(Index)>>;

TrendParameters parameters_of(const ParameterTuple& values) {
  TrendParameters out;
  TermTuple terms;
  std::tie(out.trend_months, out.risk_months, out.shrinkage, terms, out.expected_returns,
           out.covariance) = values;
  std::tie(out.ridge, out.max_vol, out.risk_aversion, out.trade_penalty, out.max_leverage) = terms;
  return out;
}

const char* name_of(AllocationStatus status) {
  constexpr const char* kNames[] = {"optimal",         "not_converged",    "unbounded",
                                    "ceiling_too_low", "leverage_too_low", "group_out_of_reach",
                                    "limits_conflict"};
  return kNames[static_cast<int>(status)];
}

TrialObjective objective_of(const std::string& name) {
  if (name == "return") return TrialObjective::total_return;
  if (name == "sharpe") return TrialObjective::sharpe;
  require(name == "worst_sharpe", "unknown objective");
  return TrialObjective::worst_sharpe;
}

Limits limits_of(Bounds bounds, Groups groups) {
  Limits limits;
  if (bounds) std::tie(limits.lower, limits.upper) = std::move(*bounds);
  if (groups) std::tie(limits.groups, limits.group_lower, limits.group_upper) = std::move(*groups);
  return limits;
}

AllocationProblem problem_of(Vector mu, std::optional<Vector> previous, const TermTuple& terms,
                             Limits limits) {
  if (!previous) previous = Vector::Zero(mu.size());
  AllocationProblem problem{std::move(mu), std::move(*previous)};
  problem.limits = std::move(limits);
  std::tie(problem.ridge, problem.max_vol, problem.risk_aversion, problem.trade_penalty,
           problem.limits.max_leverage) = terms;
  return problem;
}

auto tuple_of(Allocation a) {
  return std::tuple(std::move(a.weights), a.volatility, name_of(a.status), a.iterations,
                    a.multiplier, a.primal_residual, a.dual_residual,
                    std::vector(a.group_multipliers.begin(), a.group_multipliers.end()), a.culprit,
                    a.nearest);
}

void bind_allocation(py::module_& module) {
  module.def(
      "allocate_exact",
      [](Vector mu, const Matrix& covariance, std::optional<Vector> previous,
         const TermTuple& terms) {
        return tuple_of(
            solve_exact(problem_of(std::move(mu), std::move(previous), terms, {}), covariance));
      },
      WithoutGil());
  module.def(
      "allocate_admm",
      [](Vector mu, Matrix covariance, std::optional<Vector> previous, const TermTuple& terms,
         Bounds bounds, Groups groups, double tolerance, int max_iterations,
         const std::optional<std::tuple<Vector, double, Vector>>& warm_start) {
        Allocation warm;
        if (warm_start)
          std::tie(warm.weights, warm.multiplier, warm.group_multipliers) = *warm_start;
        const AllocationProblem problem =
            problem_of(std::move(mu), std::move(previous), terms,
                       limits_of(std::move(bounds), std::move(groups)));
        return tuple_of(solve_admm(problem, CovarianceRoot(std::move(covariance)),
                                   {tolerance, max_iterations}, warm_start ? &warm : nullptr));
      },
      WithoutGil());
  module.def(
      "check_covariance", [](Matrix covariance) { CovarianceRoot{std::move(covariance)}; },
      WithoutGil());
}

void bind_backtest(py::module_& module) {
  local_class<TrendEngine>(module, "TrendEngine")
      .def(py::init([](Matrix prices, IndexTable rows_back, MaskTable tradable, Vector periods,
                       IndexVector window_starts, Index lag, Vector costs, Bounds bounds,
                       Groups groups, std::size_t covariances, bool shrinkage_varies) {
        return std::make_unique<TrendEngine>(
            Market{std::move(prices), std::move(rows_back), std::move(tradable),
                   std::move(periods)},
            TradingRules{lag, std::move(costs)}, limits_of(std::move(bounds), std::move(groups)),
            std::move(window_starts), Sharing{covariances, shrinkage_varies});
      }))
      .def(
          "targets",
          [](const TrendEngine& self, const ParameterTuple& values, Index first, Index last,
             const Vector& previous) {
            Targets out = self.targets(parameters_of(values), first, last, previous);
            std::vector<std::pair<Index, decltype(tuple_of({}))>> unsolved;
            for (Unsolved& each : out.unsolved)
              unsolved.emplace_back(each.decision, tuple_of(std::move(each.allocation)));
            return std::pair(std::move(out.weights), std::move(unsolved));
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
            return self.trial(parameters_of(values), first, last);
          },
          WithoutGil())
      .def("score",
           [](const TrendEngine& self, const Vector& equity, Index first, Index last,
              const std::string& name) {
             return self.score(equity, first, last, objective_of(name));
           })
      .def(
          "scores",
          [](const TrendEngine& self, const std::vector<ParameterTuple>& trials, Index first,
             Index last, const std::string& name) {
            const TrialObjective objective = objective_of(name);
            std::vector<double> scores;
            for (const ParameterTuple& values : trials) {
              const Vector equity = self.trial(parameters_of(values), first, last);
              scores.push_back(self.score(equity, first, last, objective));
            }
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
