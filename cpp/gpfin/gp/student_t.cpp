#include "gpfin/gp/student_t.hpp"

#include <cmath>

namespace gpfin {
namespace {

Cholesky factor_of(const Matrix& between_outputs) {
  Cholesky factor;
  factor.reset(between_outputs.rows()) = between_outputs;
  if (factor.factor() >= 0)
    throw NumericalError("the outputs' covariance is singular: one is a combination of others");
  return factor;
}

/// The gradient of -(outputs log|K| + weight log|M|) / 2, where M is a constant plus y' K^-1 y.
/// It is the Gaussian one with alpha alpha' replaced by weight alpha M^-1 alpha'.
void pooled_gradient(FactoredModel& model, const Cholesky& m, double weight, Vector& gradient) {
  Matrix whitened = Matrix::Zero(model.alpha.rows(), m.padded_size());
  whitened.leftCols(m.size()) = std::sqrt(weight) * model.alpha;
  m.whiten_rows(whitened);
  model.alpha = whitened.leftCols(m.size());
  model.gradient(gradient);
}

}  // namespace

double student_t_log_likelihood(FactoredModel& model, const Vector& theta, double dof,
                                const Matrix& output_covariance, Vector& gradient) {
  const Index outputs = model.y.cols();
  require(std::isfinite(dof) && dof > 2.0, "dof must be finite and above 2");
  require(output_covariance.rows() == outputs && output_covariance.cols() == outputs &&
              output_covariance.allFinite(),
          "the output covariance must be finite, with a row and a column per output");
  model.factor(theta);
  const auto n = static_cast<double>(model.y.rows()), p = static_cast<double>(outputs);
  const Matrix scale = (dof - 2.0) * output_covariance;
  const Cholesky updated = factor_of(scale + model.scatter());
  const double before = factor_of(scale).log_determinant(), weight = dof + n + p - 1.0;

  double value = -0.5 * (n * p * std::log(kPi) + p * model.cholesky.log_determinant() + n * before +
                         weight * (updated.log_determinant() - before));
  for (double j = 0.0; j < p; ++j)
    value += std::lgamma(0.5 * (dof + n + j)) - std::lgamma(0.5 * (dof + j));
  pooled_gradient(model, updated, weight, gradient);
  return value;
}

double profile_log_likelihood(FactoredModel& model, const Vector& theta, Vector& gradient) {
  model.factor(theta);
  const auto n = static_cast<double>(model.y.rows()), p = static_cast<double>(model.y.cols());
  const Cholesky scatter = factor_of(model.scatter());
  const double value =
      -0.5 * (p * model.cholesky.log_determinant() + n * scatter.log_determinant());
  pooled_gradient(model, scatter, n, gradient);
  return value;
}

}  // namespace gpfin
