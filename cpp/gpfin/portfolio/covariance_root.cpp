#include "gpfin/portfolio/covariance_root.hpp"

#include <Eigen/QR>

#include "gpfin/numerics/pivoted_root.hpp"

namespace gpfin {
namespace {
// The share of mu's norm that rounding can leave outside the range of the covariance.
constexpr double kOutsideRange = 1e-8;
}  // namespace

CovarianceRoot::CovarianceRoot(const Matrix& covariance) {
  // Measuring each asset against its own variance keeps a quiet one beside a wild one.
  const Vector variance = covariance.diagonal();
  factor_ = PivotedRoot(covariance, variance).factor;
  if (factor_.cols() == covariance.rows()) return;
  const Matrix left_over = covariance - factor_ * factor_.transpose();
  require(left_over.cwiseAbs().maxCoeff() <= 10.0 * kSemidefiniteTolerance * variance.sum(),
          kNotSemidefinite);
}

Matrix CovarianceRoot::riskless_basis() const {
  const Index n = factor_.rows(), rank = factor_.cols();
  Matrix basis = Matrix::Identity(n, n).rightCols(n - rank);
  if (rank > 0 && rank < n) basis.applyOnTheLeft(factor_.householderQr().householderQ());
  return basis;
}

Index find_riskless_gain(const Matrix& riskless_basis, const Vector& mu) {
  const Vector position = riskless_basis * (riskless_basis.transpose() * mu);
  if (position.norm() <= kOutsideRange * mu.norm()) return -1;
  Index asset;
  position.cwiseAbs().maxCoeff(&asset);
  return asset;
}

}  // namespace gpfin
