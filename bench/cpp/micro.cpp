#include <benchmark/benchmark.h>

#include <Eigen/Cholesky>

#include "gpfin/acquisition/improvement.hpp"
#include "gpfin/acquisition/search.hpp"
#include "gpfin/kernels/radial.hpp"
#include "gpfin/numerics/random.hpp"
#include "gpfin/portfolio/constrained.hpp"
#include "gpfin/portfolio/exact.hpp"
#include "gpfin/portfolio/shares.hpp"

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

template <bool Own>
void cholesky(benchmark::State& state) {
  const Index n = state.range(0);
  const FactoredModel model = model_of(n);
  const Matrix a = model.covariance.symmetric(model.x) + Matrix::Identity(n, n);
  Matrix work, panels;
  Vector inverse_diagonal(n);
  for (auto _ : state) {
    work = a;
    if (Own) {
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
