#include "bindings.hpp"
#include "gpfin/portfolio/performance.hpp"
#include "gpfin/portfolio/shares.hpp"
#include "gpfin/portfolio/simulator.hpp"
#include "gpfin/portfolio/tuning.hpp"

namespace gpfin::bindings {
namespace {

/// The first and last decisions, and the rows in a year
using SpanTuple = std::tuple<Index, Index, double>;

/// Volume, where it is known, capital, impact and the limit on participation
using SizeTuple = std::tuple<Matrix, MaskTable, Vector, double, double>;

TrialSpan span_of(const SpanTuple& span) {
  return {std::get<0>(span), std::get<1>(span), std::get<2>(span)};
}

TrialObjective objective_of(const std::string& name) {
  if (name == "return") return TrialObjective::total_return;
  if (name == "sharpe") return TrialObjective::sharpe;
  require(name == "worst_sharpe", "unknown objective");
  return TrialObjective::worst_sharpe;
}

}  // namespace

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

  local_class<CostModel>(module, "CostModel")
      .def(py::init(
          [](const Market& market, Matrix spread, Vector holding, std::optional<SizeTuple> given) {
            TradeSize size;
            if (given) {
              auto& [volume, known, capital, impact, max_participation] = *given;
              size = {std::make_shared<Liquidity>(market, volume, known), std::move(capital),
                      impact, max_participation};
            }
            CostModel costs(std::move(spread), std::move(holding), std::move(size));
            costs.check(market);
            return costs;
          }))
      .def("expected",
           [](const CostModel& self, Index row, Index lag) {
             Vector spread, impact;
             self.expected(row, lag, spread, impact);
             return std::pair(std::move(spread), std::move(impact));
           })
      .def("expected_volume", [](const CostModel& self, Index row, Index lag) {
        return Vector(self.expected_volume(row, lag));
      });

  local_class<Simulator>(module, "Simulator")
      .def(py::init([](std::shared_ptr<Market> market, Index lag, CostModel costs, bool funded,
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
            const TrialRunner trials{self, family, span_of(span), objective_of(name)};
            Vector scores(points.rows());
            for (Index i = 0; i < points.rows(); ++i) scores[i] = trials.score(points.row(i));
            return scores;
          },
          WithoutGil())
      .def(
          "search",
          [](const Simulator& self, const PolicyFamily& family, Searcher& searcher, Index count,
             const SpanTuple& span, const std::string& name) {
            TrialRunner{self, family, span_of(span), objective_of(name)}.search(searcher, count);
          },
          WithoutGil());

  local_class<Simulation>(module, "Simulation")
      .def(py::init<const Simulator&, Policy&, Index, Index, bool>(), py::keep_alive<1, 2>(),
           py::keep_alive<1, 3>())
      .def("decide_until", &Simulation::decide_until, WithoutGil())
      .def(
          "finish",
          [](Simulation& self) {
            TradingRecord record = self.finish();
            // Transposed, so that Python has a row for each date.
            const auto by_date = [](MatrixView table) {
              return Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>(
                  table.transpose());
            };
            const Execution& fills = record.execution;
            return std::tuple(by_date(self.targets()), std::move(record.equity),
                              std::move(record.traded), record.ruined,
                              by_date(record.contributions), by_date(record.exposure),
                              std::move(record.drifted), by_date(record.cost_parts),
                              std::tuple(fills.unfilled, fills.first_wait, fills.last_wait,
                                         fills.last_guess, fills.median_participation));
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
                          std::move(out.last.scales));
      },
      WithoutGil());

  module.def("measure_performance",
             [](const Vector& equity, const Vector& cash_returns, double periods_per_year) {
               const Performance out = measure_performance(equity, cash_returns, periods_per_year);
               return std::tuple(out.sharpe, out.volatility, out.max_drawdown);
             });
}

}  // namespace gpfin::bindings
