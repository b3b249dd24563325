#include <benchmark/benchmark.h>

#include <Eigen/Cholesky>

#include "gpfin/acquisition/improvement.hpp"
#include "gpfin/acquisition/maximize.hpp"
#include "gpfin/gp/series_evidence.hpp"
#include "gpfin/kernels/radial.hpp"
#include "gpfin/numerics/random.hpp"
#include "gpfin/portfolio/constrained.hpp"
#include "gpfin/portfolio/exact.hpp"
#include "gpfin/portfolio/optimized.hpp"
#include "gpfin/portfolio/shares.hpp"
#include "gpfin/portfolio/tuning.hpp"

namespace gpfin {
namespace {

Matrix uniform(Index rows, Index cols, std::uint64_t seed) {
  Random random(seed);
  return Matrix::NullaryExpr(rows, cols, [&] { return random.uniform(); });
}

/// Matern 5/2 on six inputs, with a length scale for each.
FactoredModel model_of(Index rows) {
  const Matrix x = uniform(rows, 6, 1);
  return {matern(2.5, {0, 1, 2, 3, 4, 5}, true), x, (2.0 * x.rowwise().sum()).array().sin(),
          Backend::serial};
}

const Vector kTheta{{0.0, -0.5, -0.5, -0.5, -0.5, -0.5, -0.5, -5.0}};

void kernel_matrix(benchmark::State& state) {
  const FactoredModel model = model_of(state.range(0));
  Matrix out(state.range(0), state.range(0));
  for (auto _ : state) model.covariance.lower_triangle(model.x, out);
}
BENCHMARK(kernel_matrix)->Arg(30)->Arg(100)->Arg(1000);

template <bool Small>
void cholesky(benchmark::State& state) {
  const Index n = state.range(0);
  const FactoredModel model = model_of(n);
  const Matrix a = model.covariance.symmetric(model.x) + Matrix::Identity(n, n);
  Matrix work, panels;
  Vector inverse_diagonal(n);
  for (auto _ : state) {
    work = a;
    if (Small) {
      benchmark::DoNotOptimize(small::factor(work, panels, inverse_diagonal));
    } else {
      benchmark::DoNotOptimize(Eigen::LLT<Eigen::Ref<Matrix>>(work).info());
    }
  }
}
BENCHMARK(cholesky<true>)
    ->Name("cholesky/small")
    ->Arg(32)
    ->Arg(100)
    ->Arg(320)
    ->Arg(500)
    ->Arg(700)
    ->Arg(1000);
BENCHMARK(cholesky<false>)
    ->Name("cholesky/eigen")
    ->Arg(32)
    ->Arg(100)
    ->Arg(320)
    ->Arg(500)
    ->Arg(700)
    ->Arg(1000);

/// Matern 5/2 on one input, at uneven times.
void state_space_gradient(benchmark::State& state) {
  const Matrix data = uniform(state.range(0), 2, 1);
  SeriesEvidence evidence(MarkovForm({{MarkovTerm::Kind::matern52, {0}, 1}}, 2),
                          Series(data.col(0), data.col(1), {}, {}));
  Vector gradient;
  for (auto _ : state) benchmark::DoNotOptimize(evidence.evaluate(kTheta.tail(3), gradient));
}
BENCHMARK(state_space_gradient)->Arg(1000)->Arg(100000);

void likelihood_gradient(benchmark::State& state) {
  FactoredModel model = model_of(state.range(0));
  Vector gradient;
  for (auto _ : state)
    benchmark::DoNotOptimize(log_likelihood_and_gradient(model, kTheta, gradient));
}
BENCHMARK(likelihood_gradient)->Arg(30)->Arg(100)->Arg(250)->Arg(1000);

void predict_2000_points(benchmark::State& state) {
  const Posterior posterior(model_of(state.range(0)), kTheta);
  const Matrix points = uniform(2000, 6, 2);
  Matrix mean;
  Vector variance;
  for (auto _ : state) posterior.predict(points, mean, &variance);
}
BENCHMARK(predict_2000_points)->Arg(30)->Arg(100)->Arg(1000);

void acquisition_search(benchmark::State& state) {
  const Posterior posterior(model_of(state.range(0)), kTheta);
  LogExpectedImprovement acquisition(posterior, posterior.model().y.minCoeff());
  const SearchDomain domain{std::vector<Axis>(6)};
  std::uint64_t seed = 0;
  for (auto _ : state)
    benchmark::DoNotOptimize(maximize_acquisition(acquisition, domain, {0, ++seed}));
}
BENCHMARK(acquisition_search)->Arg(30)->Arg(100);

template <bool InBulk>
void improvement(benchmark::State& state) {
  const Posterior posterior(model_of(4), kTheta);
  const LogExpectedImprovement acquisition(posterior, 0.0);
  const Vector means = 4.0 * uniform(256, 1, 6), variances = uniform(256, 1, 7);
  Vector scores;
  for (auto _ : state) {
    if (InBulk)
      acquisition.score_moments(means.data(), scores = variances);
    else
      acquisition.PointwiseAcquisition::score_moments(means.data(), scores = variances);
  }
}
BENCHMARK(improvement<true>)->Name("improvement/256_in_bulk");
BENCHMARK(improvement<false>)->Name("improvement/256_singly");

template <bool Exact>
void allocate(benchmark::State& state) {
  const Index n = state.range(0);
  const Matrix returns = 0.04 * (uniform(252, n, 3).array() - 0.5);
  const Matrix covariance = returns.transpose() * returns;
  const AllocationProblem problem{0.4 * (uniform(n, 1, 4).array() - 0.5), Vector::Zero(n), 0.1,
                                  0.05};
  for (auto _ : state)
    benchmark::DoNotOptimize(Exact ? solve_exact(problem, covariance)
                                   : solve_admm(problem, CovarianceRoot(covariance)));
}
BENCHMARK(allocate<true>)->Name("allocate/exact")->Arg(13)->Arg(50)->Arg(200);
BENCHMARK(allocate<false>)->Name("allocate/admm")->Arg(13)->Arg(50)->Arg(200);

RiskEstimate shrunk_risk(Index assets, Index days) {
  RiskEstimate risk{{}, {0.04 * (uniform(assets, days, 3).array() - 0.5), Vector::Zero(assets)}};
  risk.shrink(0.1);
  return risk;
}

enum class Form { tridiagonal, spectral, low_rank };

std::unique_ptr<SmoothSolver> solver_of(Form form, const RiskEstimate& risk) {
  if (form == Form::low_rank) return low_rank_solver(CovarianceRoot::of(risk));
  return (form == Form::spectral ? spectral_solver : tridiagonal_solver)(risk.low_rank.dense());
}

/// The arguments of these two are the assets and the days.
void prepare(benchmark::State& state, Form form) {
  const RiskEstimate risk = shrunk_risk(state.range(0), state.range(1));
  for (auto _ : state) benchmark::DoNotOptimize(solver_of(form, risk));
}
BENCHMARK_CAPTURE(prepare, tridiagonal, Form::tridiagonal)->Args({13, 252})->Args({500, 126});
BENCHMARK_CAPTURE(prepare, spectral, Form::spectral)->Args({13, 252});

void solve(benchmark::State& state, Form form) {
  const Index n = state.range(0);
  const auto solver = solver_of(form, shrunk_risk(n, state.range(1)));
  const AllocationProblem problem{0.4 * (uniform(n, 1, 4).array() - 0.5), Vector::Zero(n), 0.1,
                                  0.05};
  SmoothSolver::Workspace work;
  Allocation out;
  for (auto _ : state) {
    out.multiplier *= 0.9;  // A month moves it by about so much.
    solver->solve(problem, work, out);
  }
}
BENCHMARK_CAPTURE(solve, tridiagonal, Form::tridiagonal)->Args({13, 252})->Args({500, 126});
BENCHMARK_CAPTURE(solve, spectral, Form::spectral)->Args({13, 252});
BENCHMARK_CAPTURE(solve, low_rank, Form::low_rank)
    ->Args({500, 21})
    ->Args({500, 63})
    ->Args({500, 126});

void long_only(benchmark::State& state, bool dense) {
  const Index n = state.range(0);
  const RiskEstimate risk = shrunk_risk(n, 126);
  const Matrix covariance = risk.low_rank.dense();
  AllocationProblem problem{0.4 * (uniform(n, 1, 4).array() - 0.5), Vector::Zero(n), 0.1, 0.02};
  problem.limits = {Vector::Zero(n),    Vector::Ones(n), kInfinity,
                    Matrix::Ones(n, 1), Vector::Ones(1), Vector::Ones(1)};
  for (auto _ : state)
    benchmark::DoNotOptimize(
        solve_admm(problem, dense ? CovarianceRoot(covariance) : CovarianceRoot::of(risk)));
}
BENCHMARK_CAPTURE(long_only, dense, true)->Arg(500);
BENCHMARK_CAPTURE(long_only, low_rank, false)->Arg(500);

/// Two years of the trend on 13 assets, with its covariances already made: one trial of a study.
void trial(benchmark::State& state) {
  const Index n = 13, months = 25, days = 21 * (months + 12);
  IndexTable rows_back(13, months);
  for (Index back = 0; back <= 12; ++back)
    for (Index month = 0; month < months; ++month)
      rows_back(back, month) = 21 * (month + 12 - back);
  Matrix prices = 1.0 + 0.03 * (uniform(n, days, 8).array() - 0.5);
  for (Index day = 1; day < days; ++day) prices.col(day).array() *= prices.col(day - 1).array();
  const auto market = std::make_shared<Market>(
      Market{prices, MaskTable::Constant(n, days, true), Vector::Constant(days, 1.0 / 252.0),
             Vector::Zero(days), rows_back, Matrix::Constant(13, months, 252.0),
             MaskTable::Constant(n, months, true), MaskTable::Constant(n, months, false),
             IndexTable::Zero(n, months)});
  OptimizedSettings settings;
  settings.reuse = {1, months};
  const Simulator simulator(market, {1, Vector::Zero(n)}, {});
  const OptimizedEngine engine(simulator, settings);
  const OptimizedFamily family(engine, {}, {{OptimizedParameters::kRidge}});
  const TrialRunner trials{simulator, family, {0, months - 1, 252.0}, TrialObjective::total_return};
  for (auto _ : state) benchmark::DoNotOptimize(trials.score(Vector::Constant(1, 0.1)));
}
BENCHMARK(trial);

/// Ten years of days, weighed each month.
void shares(benchmark::State& state) {
  const Index n = state.range(0), months = 120, days = 21 * months;
  const TrackRecords records{
      0.02 * (uniform(n, days, 5).array() - 0.5), MaskTable::Constant(n, days, true),
      Vector::Constant(days, 1.0 / 252.0),        IndexVector::Zero(months),
      IndexVector::LinSpaced(months, 21, days),   MaskTable::Constant(n, months, true)};
  for (auto _ : state) benchmark::DoNotOptimize(weigh_variants(records, 0));
}
BENCHMARK(shares)->Arg(16)->Arg(128);

}  // namespace
}  // namespace gpfin
