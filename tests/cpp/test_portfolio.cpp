#include <numeric>

#include "check.hpp"
#include "gpfin/portfolio/constrained.hpp"
#include "gpfin/portfolio/exact.hpp"
#include "gpfin/portfolio/nearest_reachable.hpp"
#include "gpfin/portfolio/optimized.hpp"
#include "gpfin/portfolio/price_scan.hpp"
#include "gpfin/portfolio/shares.hpp"
#include "gpfin/portfolio/simulator.hpp"
#include "gpfin/portfolio/working_set.hpp"

namespace gpfin::test {

TEST(both_solvers_meet_the_optimality_conditions) {
  for (const Index assets : {1, 2, 13, 33, 60})
    for (const Index days : {5, 100}) {
      const Matrix returns = normal_matrix(days, assets, 13);
      const Matrix covariance = 0.04 / static_cast<double>(days) * returns.transpose() * returns;
      const AllocationProblem problem{0.2 * normal_matrix(assets, 1, 14),
                                      0.1 * normal_matrix(assets, 1, 15), 0.03, 0.05};
      const Allocation exact = solve_exact(problem, covariance);
      const Allocation admm = solve_admm(problem, CovarianceRoot(covariance));
      CHECK(exact.status == AllocationStatus::optimal && admm.status == AllocationStatus::optimal);
      CHECK(exact.dual_residual < 1e-11 && exact.primal_residual < 1e-11);
      CHECK(exact.multiplier == 0.0 || close(exact.volatility, 0.05, 1e-12));
      CHECK(close(admm.weights, exact.weights, 1e-8));
      CHECK(solve_admm(problem, CovarianceRoot(covariance), {}, &exact).iterations <= 5);
    }
}

TEST(limits_give_the_answers_known_in_closed_form) {
  const CovarianceRoot risk(0.04 * Matrix::Identity(2, 2));
  AllocationProblem problem{Vector{{0.1, 0.0}}, Vector::Zero(2), 0.0, 0.1};
  problem.limits = {Vector::Zero(2),    Vector::Ones(2), kInfinity,
                    Matrix::Ones(2, 1), Vector::Ones(1), Vector::Ones(1)};
  const Allocation calmest = solve_admm(problem, risk);
  CHECK(calmest.status == AllocationStatus::ceiling_too_low);
  CHECK(close(calmest.volatility, std::sqrt(0.02), 1e-9));

  // 0.04 (x^2 + (1 - x)^2) = 0.04 x 0.68 at x = 0.8
  problem.max_vol = std::sqrt(0.04 * 0.68);
  CHECK(close(solve_admm(problem, risk).weights, Vector{{0.8, 0.2}}, 1e-8));
  problem.limits.max_leverage = 0.9;
  CHECK(solve_admm(problem, risk).status == AllocationStatus::limits_conflict);
}

TEST(every_form_of_a_covariance_gives_one_answer) {
  const Index n = 120;
  for (const double shrinkage : {0.0, 0.3}) {
    RiskEstimate low{{}, {0.05 * normal_matrix(n, 17, 1), Vector::Zero(n)}};
    low.shrink(shrinkage);
    const Matrix dense = low.low_rank.dense();
    AllocationProblem problem{0.2 * normal_matrix(n, 1, 2), 0.01 * normal_matrix(n, 1, 3), 0.3,
                              0.05};
    const Allocation exact = solve_exact(problem, dense);
    CHECK(exact.dual_residual < 1e-11 && close(exact.volatility, 0.05, 1e-11));
    for (const auto& solver : {tridiagonal_solver(dense), spectral_solver(dense),
                               low_rank_solver(CovarianceRoot::of(low))})
      for (const double start : {0.0, 0.5, 1e3}) {
        SmoothSolver::Workspace work;
        Allocation out;
        out.multiplier = start * exact.multiplier;
        solver->solve(problem, work, out);
        CHECK(out.status == AllocationStatus::optimal && close(out.weights, exact.weights, 1e-10));
      }
    CHECK(close(solve_admm(problem, CovarianceRoot::of(low)).weights, exact.weights, 1e-7));

    problem.limits = {Vector::Zero(n),    Vector::Ones(n), kInfinity,
                      Matrix::Ones(n, 1), Vector::Ones(1), Vector::Ones(1)};
    const CovarianceRoot root(dense);
    Admm whole(problem, root, {}, nullptr);
    while (whole.run() == Admm::Outcome::stalled) continue;
    for (const CovarianceRoot& risk : {root, CovarianceRoot::of(low)})
      CHECK(close(solve_on_working_set(problem, risk, {}, nullptr).value().weights,
                  whole.answer().weights, 1e-7));
  }
}

TEST(prices_and_admm_agree_under_every_limit_at_once) {
  for (const Index n : {3, 30, 250}) {
    const auto size = static_cast<double>(n);
    const RiskEstimate low{{}, {0.08 * normal_matrix(n, 5, 1), Vector::Constant(n, 0.05)}};
    const Vector even = Vector::Constant(n, 1.0 / size);
    AllocationProblem problem{0.05 * normal_matrix(n, 1, 2), even, 0.0, 0.4};
    problem.limits = {
        -even,           4.0 * even,       1.1,       Matrix::Ones(n, 1), Vector::Ones(1),
        Vector::Ones(1), /*turnover=*/0.6, 2.0 * even};
    problem.trade_penalty = problem.holding_cost = Vector::Constant(n, 0.002);
    problem.impact = Vector::Constant(n, 0.02);
    problem.benchmark = even;
    problem.max_tracking_error = 0.15 / std::sqrt(size);
    const Allocation priced = solve_allocation(problem, CovarianceRoot::of(low));
    const Allocation split = solve_admm(problem, CovarianceRoot(low.low_rank.dense()));
    CHECK(priced.status == AllocationStatus::optimal && priced.iterations < 30);
    CHECK(close(priced.weights, split.weights, 1e-7));
    CHECK(close(priced.tracking_multiplier, split.tracking_multiplier, 1e-5));

    problem.previous[0] += 9.0 / size;
    CHECK(solve_allocation(problem, CovarianceRoot::of(low)).culprit == 0);
    const Allocation nearer = nearest_reachable(problem, CovarianceRoot::of(low));
    CHECK(nearer.has_weights() && nearer.weights[0] < problem.previous[0]);
    CHECK((nearer.weights - problem.previous).lpNorm<1>() <= 0.6 + 1e-9);
  }
}

namespace {

/// Daily rows, all quoted, with no cash rate. `rows_back` has a column for each decision.
Market market_of(const Matrix& prices, const IndexTable& rows_back) {
  const Index assets = prices.rows(), rows = prices.cols(), decisions = rows_back.cols();
  return {prices,
          MaskTable::Constant(assets, rows, true),
          Vector::Constant(rows, 1.0 / 365.0),
          Vector::Zero(rows),
          rows_back,
          Matrix::Constant(rows_back.rows(), decisions, 252.0),
          MaskTable::Constant(assets, decisions, true),
          MaskTable::Constant(assets, decisions, false),
          IndexTable::Zero(assets, decisions)};
}

TradingRecord record_of(const Market& market, const Matrix& targets, const TradingRules& rules) {
  const Simulator simulator(std::make_shared<Market>(market), rules, {});
  TablePolicy policy(targets);
  return Simulation(simulator, policy, 0, market.rows() - 1, true).finish();
}

}  // namespace

TEST(a_portfolio_holds_units_and_pays_on_drifted_weights) {
  const Market market = market_of(Matrix{{100.0, 100.0, 120.0, 120.0, 60.0}}, IndexTable{{0, 2}});
  const TradingRecord record = record_of(market, Matrix{{0.5, -1.0}}, {1, Vector{{0.01}}});
  // Half in the asset, which gains 20% and drifts to 6/11; then short, and it halves.
  const double traded = 1.0 + 6.0 / 11.0, after = 0.995 * 1.1 * (1.0 - 0.01 * traded);
  CHECK(close(record.equity, Vector{{1.0, 0.995, 0.995 * 1.1, after, 1.5 * after}}, 1e-15));
  CHECK(close(record.traded, Vector{{0.5, traded}}, 1e-15));

  const TradingRecord ruin = record_of(market, Matrix{{-6.0, 0.0}}, {0, Vector{{0.0}}});
  CHECK(ruin.ruined && close(ruin.equity, Vector{{1.0, 1.0, 0.0}}, 0.0));
  CHECK(close(ruin.contributions.col(2).sum(), -1.0, 1e-15));
}

TEST(an_order_waits_for_a_price_and_cash_earns_meanwhile) {
  Market market = market_of(Matrix{{100.0, 100.0, 130.0, 143.0}}, IndexTable{{0}});
  market.quoted(0, 1) = false;
  market.cash_returns.setConstant(0.01);
  const TradingRecord record = record_of(market, Matrix{{2.0}}, {1, Vector{{0.0}}, true, 3.65});
  // Twice equity gains 10%, and the half that is borrowed pays 1% and a spread of 1%.
  CHECK(close(record.equity, Vector{{1.0, 1.01, 1.0201, 1.0201 * 1.18}}, 1e-14));
}

TEST(an_order_is_cut_to_the_volume_and_pays_for_its_size) {
  const Market market = market_of(Matrix{{100.0, 110.0, 99.0, 99.0, 99.0}}, IndexTable{{2}});
  const auto liquidity = std::make_shared<Liquidity>(market, Matrix::Constant(1, 5, 1000.0),
                                                     MaskTable::Constant(1, 5, true));
  const CostModel costs(Matrix{{0.0}}, Vector{{0.0}},
                        {liquidity, Vector::Constant(5, 4000.0), 0.5, 0.16});
  Vector spread, impact;
  costs.expected(2, 1, spread, impact);
  // Returns of 10% and -10%, and a capital of four times the volume.
  CHECK(close(impact[0], 0.5 * std::sqrt(0.02) * 2.0, 1e-15));
  const TradingRecord record = record_of(market, Matrix{{0.05}}, {1, costs});
  CHECK(close(record.equity[1], 1.0 - impact[0] * 0.04 * 0.2, 1e-15));
  CHECK(close(record.exposure.row(1).transpose(), Vector{{0.0, 0.04, 0.05}}, 1e-15));
  CHECK(close(record.execution.median_participation, 0.16, 1e-15));
}

TEST(the_trend_runs_through_the_same_simulator) {
  const Matrix prices = (0.01 * normal_matrix(3, 40, 5)).array().exp();
  const auto market =
      std::make_shared<Market>(market_of(prices, IndexTable{{10, 20, 30}, {0, 10, 20}}));
  const Simulator simulator(market, {1, Vector::Zero(3)}, {});
  OptimizedSettings settings;
  settings.exponential = settings.calibrate_risk = true;
  const OptimizedEngine engine(simulator, settings);
  OptimizedParameters parameters;
  parameters.numbers[OptimizedParameters::kTrendMonths] = 1;
  parameters.numbers[OptimizedParameters::kRiskMonths] = 1;
  parameters.numbers[OptimizedParameters::kRidge] = 0.5;
  parameters.numbers[OptimizedParameters::kMaxVol] = kInfinity;
  OptimizedPolicy policy(engine, parameters);
  Simulation run(simulator, policy, 0, 39, false);
  run.decide_until(0);
  const Vector growth = prices.col(10).cwiseQuotient(prices.col(0)).array() - 1.0;
  CHECK(close(Vector(run.targets().col(0)), growth, 1e-14));
  CHECK(run.finish().equity.size() == 30);
}

TEST(a_factor_model_does_not_depend_on_where_its_window_has_been) {
  for (const Index n : {3, 21}) {
    const Index rows = 120, count = 70;
    IndexTable rows_back(2, count);
    for (Index at = 0; at < count; ++at) rows_back.col(at) << 50 + at, 30 + at - at % 3 - at / 4;
    Market market = market_of((0.01 * normal_matrix(n, rows, 5)).array().exp(), rows_back);
    market.history_starts.row(1).setConstant(45);
    Positions assets(static_cast<std::size_t>(n));
    std::iota(assets.begin(), assets.end(), Index{0});
    for (const Matrix& loadings : {Matrix(), normal_matrix(n, 2, 6)}) {
      const RiskStore sliding(market, {}, loadings);
      for (Index at = 0; at < count; ++at) {
        const RiskWindow window{assets, at, 1, false, 0.0, 0, 2};
        const auto slid = sliding.root(window, true);
        const auto fresh = RiskStore(market, {}, loadings).root(window, true);
        CHECK(slid->factor() == fresh->factor() && slid->specific() == fresh->specific());
      }
    }
  }
}

TEST(windows_that_share_a_run_score_as_their_own_trials_do) {
  const Matrix prices = (0.01 * normal_matrix(3, 40, 5)).array().exp();
  const auto market = std::make_shared<Market>(market_of(prices, IndexTable{{0, 10, 20, 30}}));
  const std::vector<TrialSpan> spans{
      {0, 1, 252}, {0, 3, 252}, {0, 2, 252}, {1, 2, 252}, {1, 3, 52}};
  for (const double size : {0.3, 90.0}) {  // The second ends in ruin.
    TablePolicy policy(size * normal_matrix(3, 4, 6));
    const Simulator simulator(market, {0, Vector::Constant(3, 0.001)}, {});
    const Vector scores = simulator.window_scores(policy, spans, TrialObjective::total_return);
    const double* score = scores.data();
    for (const TrialSpan& span : spans)
      CHECK(*score++ == simulator.trial(policy, span).tail(1)[0] - 1.0);
  }
}

TEST(of_two_variants_the_share_is_a_normal_probability) {
  const Index periods = 1000;
  Matrix returns = 0.01 * normal_matrix(2, periods, 3);
  returns.row(0).array() += 0.001;
  const TrackRecords records{returns,
                             MaskTable::Constant(2, periods, true),
                             Vector::Constant(periods, 0.004),
                             IndexVector{{0, 0}},
                             IndexVector{{0, periods}},
                             MaskTable::Constant(2, 2, true)};
  const Shares out = weigh_variants(records, 0);
  const Vector apart{{1.0, -1.0}};
  const Vector errors = matvec(returns.transpose(), Vector(apart.cwiseProduct(out.last.scales)));
  const double z = apart.dot(out.last.mean) / errors.norm();
  CHECK(out.shares(0, 0) == 0.5);
  CHECK(std::abs(out.shares(0, 1) - 0.5 * std::erfc(-z / std::sqrt(2.0))) < 0.02);
}

TEST(many_copies_of_two_variants_share_that_probability_in_any_window) {
  const Index periods = 1000, copies = 150;
  Matrix pair = 0.01 * normal_matrix(2, periods, 3);
  pair.row(0).array() += 0.001;
  pair.rightCols(500).row(1) *= 3.0;
  Matrix returns(2 * copies, periods);
  for (Index i = 0; i < 2 * copies; ++i) returns.row(i) = pair.row(i % 2);
  // The window slides, shrinks, stands, grows, and jumps over some periods.
  const IndexVector starts{{0, 100, 450, 450, 460, 850}}, ends{{500, 600, 610, 610, 800, periods}};
  for (Index count = 1; count <= ends.size(); ++count) {
    const TrackRecords records{returns,
                               MaskTable::Constant(2 * copies, periods, true),
                               Vector::Constant(periods, 0.004),
                               starts.head(count),
                               ends.head(count),
                               MaskTable::Constant(2 * copies, count, true)};
    const Shares out = weigh_variants(records, count - 1);
    const Index start = starts[count - 1], length = ends[count - 1] - start;
    const Vector first = pair.row(0).segment(start, length),
                 second = pair.row(1).segment(start, length);
    const double variance = 1.0 / (1.0 / 0.09 + 0.004 * static_cast<double>(length));
    const double apart = std::sqrt(variance) * (first.normalized() - second.normalized()).norm();
    const double z = (out.last.mean[0] - out.last.mean[1]) / apart;
    CHECK(std::abs(copies * out.shares(0, 0) - 0.5 * std::erfc(-z / std::sqrt(2.0))) < 0.02);
    CHECK(out.shares(0, 0) == out.shares(2 * copies - 2, 0));
  }
}

TEST(prices_are_scanned_over_blanks_in_either_order_of_storage) {
  const double blank = kUndefined;
  const Matrix by_asset{{10, blank}, {blank, 5}, {30, 5}, {31, blank}, {-1, 5}, {31, blank}};
  const Matrix by_row = by_asset.transpose();
  const Vector days{{0, 1, 2, 3, 12, 22}};
  for (const PriceGrid& grid :
       {PriceGrid{by_asset.data(), 6, 2, false}, PriceGrid{by_row.data(), 6, 2, true}}) {
    const PriceScan scan = scan_prices(grid, days, 1.4, 9, 3);
    CHECK((scan.jumps == std::vector<Stretch>{{0, 0, 2}}));
    CHECK((scan.gaps == std::vector<Stretch>{{0, 4, 5}, {1, 2, 4}}));
    CHECK((scan.stale_runs == std::vector<Stretch>{{1, 1, 4}}));
    CHECK((scan.prices == std::vector<Index>{5, 3}));
    CHECK((scan.not_positive == std::vector<Index>{1, 0}));
    CHECK((scan.crossings == std::vector<Index>{2, 0}));
    const Matrix around = prices_around(grid, scan.jumps, 3);
    CHECK(std::isnan(around(1, 0)) && around.col(0).tail(4) == Vector({{10, 30, 31, 31}}));
    CHECK(throws<InputError>([&] { prices_around(grid, {Stretch{0, 5, 6}}, 3); }));
  }
}

TEST(a_market_refuses_rows_that_it_does_not_have) {
  const Market market = market_of(Matrix::Ones(1, 3), IndexTable{{0, 3}});
  CHECK(throws<InputError>([&] { market.check(); }));
}

}  // namespace gpfin::test
