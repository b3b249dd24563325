#include "gpfin/gp/likelihood.hpp"

#include <cmath>
#include <utility>

namespace gpfin {

FactoredModel::FactoredModel(KernelPtr kernel, Matrix inputs, Matrix targets, Backend backend)
    : x(std::move(inputs)), y(std::move(targets)), cholesky(backend) {
  require(kernel != nullptr, "the kernel is missing");
  covariance = {kernel, Vector::Ones(kernel->parameter_count())};
  covariance.check(x);
  require(x.rows() > 0 && y.cols() > 0, "a Gaussian process needs at least one observation");
  require(y.rows() == x.rows(), "inputs and targets differ in their number of rows");
  require(y.allFinite(), "the targets must be finite");
}

void FactoredModel::factor(const Vector& theta) {
  const Index count = covariance.parameters.size();
  require(theta.size() == count + 1, "theta needs one entry per kernel parameter, and the noise");
  require((theta.head(count).array().abs() < 700.0).all() && theta[count] < 700.0,
          "theta holds logarithms, which must lie between -700 and 700");
  for (Index p = 0; p < count; ++p) covariance.parameters[p] = std::exp(theta[p]);
  noise_variance = std::exp(theta[count]);
  jitter = cholesky.factor_with_jitter(x.rows(), [this](MatrixSpan matrix) {
    covariance.lower_triangle(x, matrix);
    matrix.diagonal().array() += noise_variance;
  });
  solve();
}

void FactoredModel::solve() {
  alpha.setZero(cholesky.padded_size(), y.cols());
  alpha.topRows(y.rows()) = y;
  for (Index output = 0; output < y.cols(); ++output) cholesky.solve(alpha.col(output));
  if (!alpha.allFinite())
    throw NumericalError("the targets are too large for the kernel's variance; rescale them");
}

double FactoredModel::log_likelihood() const {
  constexpr double kLogTwoPi = 1.8378770664093453;
  return -0.5 * (y.cwiseProduct(alpha.topRows(y.rows())).sum() +
                 static_cast<double>(y.cols()) * cholesky.log_determinant() +
                 static_cast<double>(y.size()) * kLogTwoPi);
}

Matrix FactoredModel::scatter() const {
  const Matrix product = y.transpose() * alpha.topRows(y.rows());
  return 0.5 * (product + product.transpose());
}

void FactoredModel::gradient(Vector& out) {
  // The derivative is tr(W dK) / 2 with W = alpha alpha' - outputs K^-1.
  MatrixSpan w = cholesky.invert();
  const Index n = w.rows(), outputs = y.cols();
  for (Index j = 0; j < n; ++j) {
    double* column = &w(0, j);
    for (Index output = 0; output < outputs; ++output) {
      const double* weights = &alpha(0, output);
      const double own = weights[j], keep = output == 0 ? -static_cast<double>(outputs) : 1.0;
      for (Index i = j; i < n; ++i) column[i] = keep * column[i] + own * weights[i];
    }
  }
  const Index count = covariance.parameters.size();
  out.setZero(count + 1);
  covariance.add_parameter_gradient(x, w, out.head(count));
  out[count] = noise_variance * w.trace();
  out *= 0.5;
}

double log_likelihood_and_gradient(FactoredModel& model, const Vector& theta, Vector& gradient) {
  model.factor(theta);
  const double value = model.log_likelihood();
  model.gradient(gradient);
  return value;
}

}  // namespace gpfin
