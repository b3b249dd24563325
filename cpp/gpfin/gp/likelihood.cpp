#include "gpfin/gp/likelihood.hpp"

#include <cmath>
#include <utility>

#include "gpfin/kernels/sloped.hpp"
#include "gpfin/numerics/products.hpp"

namespace gpfin {
namespace {

/// 1 for each row that has the shared noise, and 0 for an observed slope.
Vector rows_of_values(const FactoredModel& model) {
  const Index marks = model.covariance.kernel->input_count() - 1;
  return (model.x.col(marks).array() == 0.0).cast<double>();
}

}  // namespace

void check_known_noise(const Vector& known_noise, Index rows) {
  require(known_noise.size() == 0 || (known_noise.size() == rows && known_noise.allFinite() &&
                                      known_noise.minCoeff() >= 0.0),
          "each observation's noise variance must be finite and at least 0");
}

FactoredModel::FactoredModel(KernelPtr kernel, Matrix inputs, Matrix targets, Backend backend,
                             Vector row_noise, std::optional<Trend> mean)
    : covariance(Covariance::of(std::move(kernel))),
      x(std::move(inputs)),
      y(std::move(targets)),
      known_noise(std::move(row_noise)),
      trend(std::move(mean)),
      cholesky(backend) {
  covariance.check(x);
  require(x.rows() > 0 && y.cols() > 0, "a Gaussian process needs at least one observation");
  require(y.rows() == x.rows(), "inputs and targets differ in their number of rows");
  require(y.allFinite(), "the targets must be finite");
  check_known_noise(known_noise, x.rows());
  require(!trend || (trend->centre.size() == x.cols() && trend->directions.rows() == x.cols()),
          "the trend needs an entry for each input");
}

void FactoredModel::factor(const Vector& theta) {
  noise_variance = covariance.set_with_noise(theta);
  jitter = cholesky.factor_with_jitter(x.rows(), [this](MatrixSpan matrix) {
    covariance.lower_triangle(x, matrix);
    if (marks_slopes(*covariance.kernel))
      matrix.diagonal() += noise_variance * rows_of_values(*this);
    else
      matrix.diagonal().array() += noise_variance;
    if (known_noise.size() > 0) matrix.diagonal() += known_noise;
  });
  solve();
}

void FactoredModel::solve() {
  alpha.setZero(cholesky.padded_size(), y.cols());
  alpha.topRows(y.rows()) = y;
  for (Index output = 0; output < y.cols(); ++output) cholesky.solve(alpha.col(output));
  if (trend) {
    // Generalised least squares. The residual is then orthogonal to the basis under K^-1, so the
    // likelihood and its gradient keep their form.
    const Matrix basis = trend->basis(x);
    const Index count = basis.cols();
    Matrix solved = Matrix::Zero(alpha.rows(), count);
    solved.topRows(x.rows()) = basis;
    for (Index k = 0; k < count; ++k) cholesky.solve(solved.col(k));
    coefficient_root = inverse_root_of(count, [&](MatrixSpan matrix) {
      set_matmul(matrix, basis.transpose(), solved.topRows(x.rows()));
    });
    solved_basis = matmul(solved, coefficient_root);
    const Matrix whitened = matmul(solved_basis.topRows(x.rows()).transpose(), y);
    coefficients = matmul(coefficient_root, whitened);
    add_matmul(alpha, solved_basis, whitened, -1.0);
  }
  if (!alpha.allFinite()) throw NumericalError(kTargetsTooLarge);
}

double FactoredModel::log_likelihood() const {
  return -0.5 * (y.cwiseProduct(alpha.topRows(y.rows())).sum() +
                 static_cast<double>(y.cols()) * cholesky.log_determinant() +
                 static_cast<double>(y.size()) * std::log(2.0 * kPi));
}

Matrix FactoredModel::scatter() const {
  const Matrix product = matmul(y.transpose(), alpha.topRows(y.rows()));
  return 0.5 * (product + product.transpose());
}

MatrixSpan FactoredModel::gradient(Vector& out) {
  // The derivative is tr(W dK) / 2 with W = alpha alpha' - outputs K^-1.
  MatrixSpan w = cholesky.invert();
  const Index n = w.rows(), outputs = y.cols();
  for (Index j = 0; j < n; ++j) {
    double* column = &w(0, j);
    for (Index output = 0; output < outputs; ++output) {
      const double* weights = &alpha(0, output);
      const double weight_j = weights[j], keep = output == 0 ? -static_cast<double>(outputs) : 1.0;
      for (Index i = j; i < n; ++i) column[i] = keep * column[i] + weight_j * weights[i];
    }
  }
  const Index count = covariance.parameters.size();
  out.setZero(count + 1);
  covariance.add_parameter_gradient(x, w, out.head(count));
  out[count] =
      noise_variance *
      (marks_slopes(*covariance.kernel) ? w.diagonal().dot(rows_of_values(*this)) : w.trace());
  out *= 0.5;
  return w;
}

double log_likelihood_and_gradient(FactoredModel& model, const Vector& theta, Vector& gradient) {
  model.factor(theta);
  const double value = model.log_likelihood();
  model.gradient(gradient);
  return value;
}

ExactEvidence::ExactEvidence(std::vector<FactoredModel> parts, Likelihood likelihood)
    : parts_(std::move(parts)), likelihood_(likelihood) {
  require(!parts_.empty(), "a likelihood needs observations");
}

double ExactEvidence::evaluate(const Vector& theta, Vector& gradient) {
  double value = 0.0;
  gradient.setZero(theta.size());
  for (FactoredModel& part : parts_) {
    value += likelihood_(part, theta, part_gradient_);
    gradient += part_gradient_;
  }
  return value;
}

HeavyNoiseEvidence::HeavyNoiseEvidence(FactoredModel model, double dof)
    : model_(std::move(model)), dof_(dof), shared_(model_.covariance.parameters.size() + 1) {
  require(std::isfinite(dof) && dof > 0.0, "dof must be finite and above 0");
}

double HeavyNoiseEvidence::evaluate(const Vector& theta, Vector& gradient) {
  require(theta.size() == size(), "theta needs one entry per hyperparameter and observation");
  const Index n = model_.x.rows();
  const Eigen::ArrayXd logs = theta.tail(n), inverse_factors = (-logs).exp();
  const Vector heavy = std::exp(theta[shared_ - 1]) / inverse_factors;
  model_.known_noise = heavy;
  if (known_noise_.size() > 0) model_.known_noise += known_noise_;
  Vector shared = theta.head(shared_), by_shared;
  shared[shared_ - 1] = -kInfinity;
  model_.factor(shared);
  const double value = model_.log_likelihood() - 0.5 * dof_ * (logs + inverse_factors).sum();

  const Vector by_noise = 0.5 * model_.gradient(by_shared).diagonal().cwiseProduct(heavy);
  by_shared[shared_ - 1] = by_noise.sum();
  gradient.resize(size());
  gradient.head(shared_) = by_shared;
  gradient.tail(n) = by_noise.array() + 0.5 * dof_ * (inverse_factors - 1.0);
  return value;
}

}  // namespace gpfin
