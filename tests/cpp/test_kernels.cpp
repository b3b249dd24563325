#include "check.hpp"
#include "gpfin/kernels/basic.hpp"
#include "gpfin/kernels/composite.hpp"
#include "gpfin/kernels/convolved.hpp"
#include "gpfin/kernels/covariance.hpp"
#include "gpfin/kernels/full_metric.hpp"
#include "gpfin/kernels/oscillating.hpp"
#include "gpfin/kernels/radial.hpp"
#include "gpfin/kernels/registry.hpp"

namespace gpfin::test {

static KernelPtr radial_named(const char* name, const Columns& columns, bool scale_per_input) {
  return kernel_named(name, {columns, {{"scale_per_input", scale_per_input ? 1.0 : 0.0}}});
}

static std::vector<Covariance> every_covariance() {
  const Columns all{0, 1, 2, 3};
  std::vector<Covariance> out;
  for (const KernelPtr& kernel : {
           radial_named("squared_exponential", all, false),
           radial_named("squared_exponential", all, true),
           matern(0.5, all, true),
           matern(1.5, all, true),
           matern(2.5, {3, 1}, true),
           radial_named("rational_quadratic", all, true),
           linear({2, 0}),
           matern(0.8, all, true),
           periodic({0, 2}, true, false),
           periodic({1, 3}, false, true),
           periodic({2}, false, false, 1.5),
           full_metric(2.5, {3, 0, 1}),
           brownian({1, 2}, 2, 0.7),
           spectral_mixture({0, 1}, 2),
           brownian({3, 0}),
           sum(power(sum(linear(all), constant()), 3), white()),
           product(linear(all), radial_named("rational_quadratic", {1}, false)),
           sum(matern(1.5, {0}, false), product(matern(2.5, all, true), matern(0.5, {2}, false))),
       })
    out.push_back({kernel, (0.3 * normal_matrix(kernel->parameter_count(), 1, 4)).array().exp()});
  return out;
}

TEST(tiles_agree_with_single_pairs) {
  const Matrix x = normal_matrix(531, 4, 5);
  for (const Covariance& covariance : every_covariance()) {
    const Matrix k = covariance.symmetric(x);
    Matrix cross(531, 7), pair(1, 1);
    covariance.cross(x, x.topRows(7), cross);
    CHECK(close(cross.bottomRows(524), k.bottomLeftCorner(524, 7), 1e-14));
    covariance.cross(x.middleRows(530, 1), x.middleRows(129, 1), pair);
    CHECK(close(pair(0, 0), k(129, 530), 1e-14));
    Vector diagonal(531);
    covariance.diagonal(x, diagonal);
    CHECK(close(diagonal, k.diagonal(), 1e-14));
  }
}

TEST(parameter_gradients_match_differences) {
  const Matrix x = normal_matrix(141, 4, 6), half = normal_matrix(141, 141, 7);
  const Matrix weights = half + half.transpose();
  for (const Covariance& covariance : every_covariance()) {
    Vector gradient = Vector::Zero(covariance.parameters.size());
    covariance.add_parameter_gradient(x, weights, gradient);
    const auto contracted = [&](const Vector& logs) {
      return Covariance{covariance.kernel, logs.array().exp()}
          .symmetric(x)
          .cwiseProduct(weights)
          .sum();
    };
    CHECK(close(gradient, differences(contracted, covariance.parameters.array().log()), 1e-7));
  }
}

TEST(input_gradients_match_differences) {
  const Matrix x = normal_matrix(523, 4, 8);
  const Vector weights = normal_matrix(523, 1, 9), z = normal_matrix(4, 1, 10);
  for (const Covariance& covariance : every_covariance()) {
    Vector gradient = Vector::Zero(4);
    covariance.add_input_gradient(x, z, weights.data(), 0.7, gradient);
    const auto contracted = [&](const Vector& at) {
      const Matrix point = at.transpose();
      Vector cross(523), variance(1);
      covariance.cross(x, point, cross);
      covariance.diagonal(point, variance);
      return cross.dot(weights) + 0.7 * variance[0];
    };
    CHECK(close(gradient, differences(contracted, z), 1e-6));
  }
}

TEST(averages_by_quadrature_match_the_closed_form) {
  const Matrix x = normal_matrix(5, 2, 11), weights = Matrix::Ones(5, 5);
  const Vector z = normal_matrix(2, 1, 12);
  Matrix values[2];
  Vector by_input[2], by_variance[2];
  int at = 0;
  for (const KernelPtr& kernel : {convolved(brownian({0, 1}), 1, 0.9), brownian({0, 1}, 1, 0.9)}) {
    const Covariance covariance = Covariance::of(kernel);
    values[at] = covariance.symmetric(x);
    covariance.add_parameter_gradient(x, weights, by_variance[at].setZero(1));
    covariance.add_input_gradient(x, z, weights.data(), 0.7, by_input[at].setZero(2));
    ++at;
  }
  CHECK(close(values[0], values[1], 1e-12) && close(by_input[0], by_input[1], 1e-12));
  CHECK(close(by_variance[0], by_variance[1], 1e-12));
}

}  // namespace gpfin::test
