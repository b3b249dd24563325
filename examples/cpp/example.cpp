// A prediction and two allocations, straight from the core.
#include <cmath>
#include <cstdio>

#include "gpfin/gp/posterior.hpp"
#include "gpfin/kernels/radial.hpp"
#include "gpfin/portfolio/constrained.hpp"
#include "gpfin/portfolio/exact.hpp"

int main() {
  using namespace gpfin;

  const Matrix x = Vector::LinSpaced(20, 0.0, 6.0), y = x.array().sin();
  const KernelPtr kernel = matern(/*nu=*/2.5, /*columns=*/{0}, /*scale_per_input=*/false);
  const Vector theta{{0.0, std::log(2.0), std::log(1e-6)}};  // Variance, length scale and noise.
  const Posterior posterior(FactoredModel(kernel, x, y, Backend::serial), theta);
  Matrix mean;
  Vector variance;
  posterior.predict(Matrix{{1.0}}, mean, &variance);
  std::printf("sin(1) is %.3f, give or take %.3f\n", mean(0, 0), std::sqrt(variance[0]));

  const Matrix covariance{{0.04, 0.0}, {0.0, 0.01}};
  AllocationProblem problem{/*mu=*/Vector{{0.08, -0.02}}, /*previous=*/Vector::Zero(2)};
  problem.max_vol = 0.05;
  const Allocation any = solve_exact(problem, covariance);
  problem.limits.lower = Vector::Zero(2);
  problem.limits.upper = Vector::Ones(2);
  const Allocation long_only = solve_admm(problem, CovarianceRoot(covariance));
  for (const Allocation& each : {any, long_only}) {
    if (each.status != AllocationStatus::optimal) return 1;
    std::printf("weights %.3f %.3f\n", each.weights[0], each.weights[1]);
  }
}
