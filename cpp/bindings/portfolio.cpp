#include <pybind11/functional.h>

#include "bindings.hpp"
#include "gpfin/portfolio/constrained.hpp"
#include "gpfin/portfolio/exact.hpp"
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

void bind_policies(py::module_& module) {
  local_class<Policy>(module, "Policy")
      .def(
          "decide",
          [](Policy& self, Index decision, const Vector& previous, const Vector& held) {
            require(previous.size() == held.size() && previous.allFinite() && held.allFinite(),
                    "the last target and the holdings must be finite, and of the same assets");
            Vector target = Vector::Zero(held.size());
            self.decide(decision, previous, held, target);
            return target;
          },
          WithoutGil())
      .def("unsolved", [](const Policy& self) {
        std::vector<std::tuple<Index, decltype(tuple_of({})), double>> unsolved;
        for (const Unsolved& each : self.unsolved)
          unsolved.emplace_back(each.decision, tuple_of(each.allocation), each.ceiling);
        return unsolved;
      });
  local_class<FunctionPolicy, Policy>(module, "FunctionPolicy")
      .def(py::init<FunctionPolicy::Function>());
  local_class<TablePolicy, Policy>(module, "TablePolicy").def(py::init<Matrix>());

  local_class<TrendEngine>(module, "TrendEngine")
      .def(py::init([](std::shared_ptr<Market> market, Bounds bounds, Groups groups, bool less_cash,
                       bool penalty_from_held, bool exponential, bool calibrate_risk, Index windows,
                       Index revisited, bool shrinkage_varies) {
        require(market && windows >= 0 && revisited >= 0, "an engine needs a market, and counts");
        return std::make_unique<TrendEngine>(
            std::move(market), TrendSettings{limits_of(std::move(bounds), std::move(groups)),
                                             less_cash,
                                             penalty_from_held,
                                             exponential,
                                             calibrate_risk,
                                             {windows, revisited, shrinkage_varies}});
      }));
  local_class<TrendPolicy, Policy>(module, "TrendPolicy")
      .def(py::init([](const TrendEngine& engine, const ParameterTuple& values) {
             return std::make_unique<TrendPolicy>(engine, parameters_of(values));
           }),
           py::keep_alive<1, 2>());
  local_class<PolicyFamily>(module, "PolicyFamily");
  local_class<TrendFamily, PolicyFamily>(module, "TrendFamily")
      .def(py::init([](const TrendEngine& engine, const ParameterTuple& values,
                       const std::vector<std::pair<int, std::vector<double>>>& axes) {
             std::vector<TrendFamily::Setter> setters;
             for (const auto& [field, choices] : axes)
               setters.push_back({static_cast<TrendFamily::Field>(field), choices});
             return std::make_unique<TrendFamily>(engine, parameters_of(values),
                                                  std::move(setters));
           }),
           py::keep_alive<1, 2>());
}

}  // namespace

void bind_portfolio(py::module_& module) {
  bind_allocation(module);
  bind_policies(module);
}

}  // namespace gpfin::bindings
