#include <pybind11/functional.h>

#include "bindings.hpp"
#include "gpfin/portfolio/constrained.hpp"
#include "gpfin/portfolio/exact.hpp"
#include "gpfin/portfolio/performance.hpp"
#include "gpfin/portfolio/shares.hpp"
#include "gpfin/portfolio/simulator.hpp"
#include "gpfin/portfolio/trend.hpp"
#include "gpfin/portfolio/tuning.hpp"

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

/// The first and last decisions, and the rows in a year
using SpanTuple = std::tuple<Index, Index, double>;

TrialSpan span_of(const SpanTuple& span) {
  return {std::get<0>(span), std::get<1>(span), std::get<2>(span)};
}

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

void bind_backtest(py::module_& module) {
  local_class<Market, std::shared_ptr<Market>>(module, "Market")
      .def(py::init([](Matrix prices, MaskTable quoted, Vector years, Vector cash_returns,
                       IndexTable rows_back, Matrix periods, MaskTable tradable, MaskTable ended,
                       IndexTable history_starts) {
        auto market = std::make_shared<Market>(
            Market{std::move(prices), std::move(quoted), std::move(years), std::move(cash_returns),
                   std::move(rows_back), std::move(periods), std::move(tradable), std::move(ended),
                   std::move(history_starts)});
        market->check();
        return market;
      }));

  local_class<Simulator>(module, "Simulator")
      .def(py::init([](std::shared_ptr<Market> market, Index lag, Vector costs, bool funded,
                       double borrow_spread, double short_fee, IndexVector window_starts) {
        return Simulator(std::move(market),
                         {lag, std::move(costs), funded, borrow_spread, short_fee},
                         std::move(window_starts));
      }))
      .def(
          "trial",
          [](const Simulator& self, Policy& policy, const SpanTuple& span) {
            return self.trial(policy, span_of(span));
          },
          WithoutGil())
      .def("score",
           [](const Simulator& self, const Vector& equity, const SpanTuple& span,
              const std::string& name) {
             return self.score(equity, span_of(span), objective_of(name));
           })
      .def(
          "window_scores",
          [](const Simulator& self, Policy& policy, const std::vector<SpanTuple>& windows,
             const std::string& name) {
            std::vector<TrialSpan> spans;
            for (const SpanTuple& window : windows) spans.push_back(span_of(window));
            return self.window_scores(policy, spans, objective_of(name));
          },
          WithoutGil())
      .def(
          "scores",
          [](const Simulator& self, const PolicyFamily& family, const Matrix& points,
             const SpanTuple& span, const std::string& name) {
            const Trials trials{self, family, span_of(span), objective_of(name)};
            Vector scores(points.rows());
            for (Index i = 0; i < points.rows(); ++i) scores[i] = trials.score(points.row(i));
            return scores;
          },
          WithoutGil())
      .def(
          "search",
          [](const Simulator& self, const PolicyFamily& family, Searcher& searcher, Index count,
             const SpanTuple& span, const std::string& name) {
            Trials{self, family, span_of(span), objective_of(name)}.search(searcher, count);
          },
          WithoutGil());

  local_class<Run>(module, "Run")
      .def(py::init<const Simulator&, Policy&, Index, Index, bool>(), py::keep_alive<1, 2>(),
           py::keep_alive<1, 3>())
      .def("decide_until", &Run::decide_until, WithoutGil())
      .def(
          "finish",
          [](Run& self) {
            Ledger ledger = self.finish();
            // Transposed, so that Python has a row for each date.
            const auto by_date = [](MatrixView table) {
              return Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>(
                  table.transpose());
            };
            return std::tuple(by_date(self.targets()), std::move(ledger.equity),
                              std::move(ledger.traded), ledger.ruined,
                              by_date(ledger.contributions), by_date(ledger.exposure),
                              std::move(ledger.drifted));
          },
          WithoutGil());

  module.def(
      "weigh_variants",
      [](Matrix returns, MaskTable known, Vector years, IndexVector starts, IndexVector ends,
         MaskTable eligible, Index first, double prior_deviation, double ramp_years) {
        Shares out = weigh_variants({std::move(returns), std::move(known), std::move(years),
                                     std::move(starts), std::move(ends), std::move(eligible)},
                                    first, {prior_deviation, ramp_years});
        return std::tuple(std::move(out.shares), std::move(out.last.mean),
                          std::move(out.last.covariance));
      },
      WithoutGil());

  module.def("measure_performance",
             [](const Vector& equity, const Vector& cash_returns, double periods_per_year) {
               const Performance out = measure_performance(equity, cash_returns, periods_per_year);
               return std::tuple(out.sharpe, out.volatility, out.max_drawdown);
             });
}

}  // namespace

void bind_portfolio(py::module_& module) {
  bind_allocation(module);
  bind_policies(module);
  bind_backtest(module);
}

}  // namespace gpfin::bindings
