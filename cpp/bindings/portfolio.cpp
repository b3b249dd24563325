#include <pybind11/functional.h>

#include <variant>

#include "bindings.hpp"
#include "gpfin/portfolio/constrained.hpp"
#include "gpfin/portfolio/exact.hpp"
#include "gpfin/portfolio/feasibility.hpp"
#include "gpfin/portfolio/optimized.hpp"
#include "gpfin/portfolio/shadow_prices.hpp"

namespace gpfin::bindings {
namespace {

// Structs cross as plain tuples of their fields: for a small problem, reading a bound object's
// fields costs more than solving it.
using PerAsset = std::variant<double, Vector>;
/// ridge, max_vol, risk_aversion, max_leverage, max_turnover, max_tracking_error
using Terms = std::tuple<double, double, double, double, double, double>;
/// trade_penalty, impact, max_trade
using Trading = std::tuple<PerAsset, PerAsset, PerAsset>;
using Bounds = std::optional<std::pair<PerAsset, PerAsset>>;
/// The loadings of all groups but the budget, their limits, and the budget
using Groups = std::tuple<std::optional<Matrix>, std::vector<std::pair<double, double>>,
                          std::optional<double>>;
/// The weights; and the multipliers of the ceiling, tracking error, leverage, turnover and groups
using WarmStart = std::optional<std::pair<Vector, std::vector<double>>>;

struct SignalTable {
  std::shared_ptr<const Matrix> values;
};

/// numbers, table, expected_returns, covariance
using ParameterTuple =
    std::tuple<decltype(OptimizedParameters::numbers), std::optional<SignalTable>,
               std::function<Vector(Index)>, std::function<Matrix(Index)>>;

OptimizedParameters parameters_of(const ParameterTuple& values) {
  const auto& [numbers, table, expected_returns, covariance] = values;
  return {numbers, table ? table->values : nullptr, expected_returns, covariance};
}

/// It is empty if it is `none` for all assets.
Vector for_each_asset(PerAsset given, Index assets, double none = kUndefined) {
  const double* number = std::get_if<double>(&given);
  if (number == nullptr) return std::move(std::get<Vector>(given));
  return Vector::Constant(*number == none ? 0 : assets, *number);
}

Limits limits_of(Bounds bounds, const Groups& groups, Index assets) {
  Limits limits;
  if (bounds) {
    limits.lower = for_each_asset(std::move(bounds->first), assets);
    limits.upper = for_each_asset(std::move(bounds->second), assets);
  }
  const auto& [loadings, ranges, budget] = groups;
  const auto given = static_cast<Index>(ranges.size()), count = given + budget.has_value();
  require(loadings ? loadings->rows() == assets && loadings->cols() == given : given == 0,
          "each group needs an entry for each asset, and its limits");
  limits.groups.setOnes(assets, count);
  limits.group_lower = limits.group_upper = Vector::Constant(count, budget.value_or(0.0));
  if (loadings) limits.groups.leftCols(given) = *loadings;
  for (Index j = 0; j < given; ++j)
    std::tie(limits.group_lower[j], limits.group_upper[j]) = ranges[static_cast<std::size_t>(j)];
  return limits;
}

template <class Holder>
void set_trading(Trading trading, Index assets, Holder& out) {
  out.trade_penalty = for_each_asset(std::move(std::get<0>(trading)), assets, 0.0);
  out.impact = for_each_asset(std::move(std::get<1>(trading)), assets, 0.0);
  out.limits.max_trade = for_each_asset(std::move(std::get<2>(trading)), assets, kInfinity);
}

AllocationProblem problem_of(Vector mu, std::optional<Vector> previous, const Terms& terms,
                             Limits limits) {
  if (!previous) previous = Vector::Zero(mu.size());
  AllocationProblem problem{std::move(mu), std::move(*previous)};
  problem.limits = std::move(limits);
  std::tie(problem.ridge, problem.max_vol, problem.risk_aversion, problem.limits.max_leverage,
           problem.limits.max_turnover, problem.max_tracking_error) = terms;
  return problem;
}

Allocation start_of(std::pair<Vector, std::vector<double>> start) {
  const auto count = static_cast<Index>(start.second.size());
  require(count >= 4, "a warm start needs its multipliers");
  const double* multipliers = start.second.data();
  Allocation out;
  out.weights = std::move(start.first);
  out.multiplier = multipliers[0];
  out.tracking_multiplier = multipliers[1];
  out.leverage_multiplier = multipliers[2];
  out.turnover_multiplier = multipliers[3];
  out.group_multipliers = Eigen::Map<const Vector>(multipliers + 4, count - 4);
  return out;
}

auto tuple_of(Allocation a, LimitReport report = {}, std::vector<Index> conflict = {}) {
  constexpr const char* kStatus[] = {"optimal",         "not_converged",    "unbounded",
                                     "ceiling_too_low", "leverage_too_low", "group_out_of_reach",
                                     "limits_conflict", "tracking_too_low", "trading_too_slow"};
  std::vector multipliers{a.multiplier, a.tracking_multiplier, a.leverage_multiplier,
                          a.turnover_multiplier};
  multipliers.insert(multipliers.end(), a.group_multipliers.begin(), a.group_multipliers.end());
  return std::tuple(std::move(a.weights), kStatus[static_cast<int>(a.status)], a.volatility,
                    a.tracking_error, a.iterations, a.primal_residual, a.dual_residual,
                    std::move(multipliers), std::move(report.values),
                    std::move(report.shadow_prices), a.culprit, a.nearest, std::move(conflict));
}

void bind_allocation(py::module_& module) {
  local_class<CovarianceRoot, std::shared_ptr<CovarianceRoot>>(module, "CovarianceRoot")
      .def(py::init<Matrix>(), WithoutGil())
      .def(py::init([](Matrix factor, Vector specific) {
        require(factor.rows() == specific.size() && specific.size() > 0 && factor.allFinite() &&
                    specific.allFinite() && specific.minCoeff() >= 0.0,
                "each asset needs finite loadings, and a specific variance of at least 0");
        return CovarianceRoot::of({{}, {std::move(factor), std::move(specific)}});
      }))
      .def("parts", [](const CovarianceRoot& self) {
        return std::tuple(self.covariance(), self.factor(), self.specific());
      });
  module.def(
      "allocate_exact",
      [](Vector mu, const Matrix& covariance, std::optional<Vector> previous, const Terms& terms) {
        return tuple_of(
            solve_exact(problem_of(std::move(mu), std::move(previous), terms, {}), covariance));
      },
      WithoutGil());
  module.def(
      "allocate",
      [](Vector mu, std::variant<const CovarianceRoot*, Matrix> covariance,
         std::optional<Vector> previous, const Terms& terms, Trading trading,
         std::optional<Vector> benchmark, Bounds bounds, const Groups& groups, bool admm,
         double tolerance, int max_iterations, WarmStart warm_start) {
        std::optional<CovarianceRoot> dense;
        if (Matrix* matrix = std::get_if<Matrix>(&covariance))
          covariance = &dense.emplace(std::move(*matrix));
        const CovarianceRoot* risk = std::get<0>(covariance);
        require(risk != nullptr, "an allocation needs a covariance");
        const Index n = mu.size();
        AllocationProblem problem = problem_of(std::move(mu), std::move(previous), terms,
                                               limits_of(std::move(bounds), groups, n));
        set_trading(std::move(trading), n, problem);
        if (benchmark) problem.benchmark = std::move(*benchmark);
        const Allocation warm = warm_start ? start_of(std::move(*warm_start)) : Allocation();
        Allocation out = (admm ? solve_admm : solve_allocation)(
            problem, *risk, {tolerance, max_iterations}, warm_start ? &warm : nullptr);
        if (out.status == AllocationStatus::limits_conflict)
          return tuple_of(std::move(out), {}, conflicting_limits(problem.limits, problem.previous));
        if (!out.has_weights() && out.status != AllocationStatus::not_converged)
          return tuple_of(std::move(out));
        LimitReport report = report_limits(problem, *risk, out);
        return tuple_of(std::move(out), std::move(report));
      },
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
        std::vector<std::tuple<Index, decltype(tuple_of({})), double, double>> unsolved;
        for (const Unsolved& each : self.unsolved)
          unsolved.emplace_back(each.decision, tuple_of(each.allocation), each.max_vol,
                                each.max_tracking_error);
        return unsolved;
      });
  local_class<FunctionPolicy, Policy>(module, "FunctionPolicy")
      .def(py::init<FunctionPolicy::Function>());
  local_class<TablePolicy, Policy>(module, "TablePolicy").def(py::init<Matrix>());
  local_class<PolicyFamily>(module, "PolicyFamily");
}

void bind_optimized(py::module_& module) {
  local_class<SignalTable>(module, "SignalTable").def(py::init([](Matrix values) {
    require(values.allFinite(), "expected returns must be finite");
    return SignalTable{std::make_shared<const Matrix>(std::move(values))};
  }));
  local_class<OptimizedEngine>(module, "OptimizedEngine")
      .def(py::init([](const Simulator& simulator, Bounds bounds, const Groups& groups,
                       Trading trading, std::vector<std::pair<Index, Matrix>> dated_groups,
                       std::optional<Matrix> benchmark, std::optional<Matrix> loadings,
                       const std::tuple<bool, bool, bool, bool>& switches,
                       const std::tuple<Index, Index, bool>& reuse) {
             const Index n = simulator.market().assets();
             OptimizedSettings settings{limits_of(std::move(bounds), groups, n)};
             set_trading(std::move(trading), n, settings);
             settings.dated_groups = std::move(dated_groups);
             if (benchmark) settings.benchmark = std::move(*benchmark);
             if (loadings) settings.loadings = std::move(*loadings);
             std::tie(settings.less_cash, settings.penalty_from_held, settings.exponential,
                      settings.calibrate_risk) = switches;
             std::tie(settings.reuse.windows, settings.reuse.decisions,
                      settings.reuse.shrinkage_varies) = reuse;
             require(settings.reuse.windows >= 0 && settings.reuse.decisions >= 0,
                     "a count cannot be negative");
             return std::make_unique<OptimizedEngine>(simulator, std::move(settings));
           }),
           py::keep_alive<1, 2>());
  module.def(
      "estimate_risk",
      [](const Market& market, const Positions& assets, Index months, Index factors,
         std::optional<Matrix> loadings) {
        require(months >= 1 && months < market.rows_back.rows() && factors >= 0 && !assets.empty(),
                "a risk model needs assets, and a window within the calendar");
        for (const Index asset : assets)
          require(asset >= 0 && asset < market.assets(), "no such asset");
        const RiskWindow window{assets, market.decisions() - 1, months, false, std::nullopt, 0,
                                factors};
        return *RiskStore(market, {}, loadings.value_or(Matrix())).root(window, false);
      },
      WithoutGil());
  local_class<OptimizedPolicy, Policy>(module, "OptimizedPolicy")
      .def(py::init([](const OptimizedEngine& engine, const ParameterTuple& values) {
             return std::make_unique<OptimizedPolicy>(engine, parameters_of(values));
           }),
           py::keep_alive<1, 2>())
      .def(
          "fork",
          [](const OptimizedPolicy& self) {
            auto copy = std::make_unique<OptimizedPolicy>(self);
            copy->unsolved.clear();
            return copy;
          },
          py::keep_alive<0, 1>());
  local_class<OptimizedFamily, PolicyFamily>(module, "OptimizedFamily")
      .def(py::init([](const OptimizedEngine& engine, const ParameterTuple& values,
                       const std::vector<std::pair<std::size_t, std::vector<double>>>& axes) {
             std::vector<OptimizedFamily::Setter> setters;
             for (const auto& [number, choices] : axes) setters.push_back({number, choices});
             return std::make_unique<OptimizedFamily>(engine, parameters_of(values),
                                                      std::move(setters));
           }),
           py::keep_alive<1, 2>());
}

}  // namespace

void bind_portfolio(py::module_& module) {
  bind_allocation(module);
  bind_policies(module);
  bind_optimized(module);
}

}  // namespace gpfin::bindings
