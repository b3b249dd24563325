#include "gpfin/portfolio/covariance_root.hpp"

#include <Eigen/QR>
#include <cmath>

#include "gpfin/numerics/interrupt.hpp"

namespace gpfin {
namespace {
// An asset is redundant once the earlier ones explain all but this share of its variance.
// Measuring each against its own variance keeps a quiet asset beside a wild one.
constexpr double kRedundant = 1e-12;
// The share of mu's norm that rounding can leave outside the range of the covariance.
constexpr double kOutsideRange = 1e-8;
}  // namespace

CovarianceRoot::CovarianceRoot(const Matrix& covariance) {
  const Index n = covariance.rows();
  const Vector variance = covariance.diagonal();
  const Vector inverse_variance = (variance.array() > 0.0).select(variance.cwiseInverse(), 0.0);
  Vector unexplained = variance;
  factor_.resize(n, n);
  Index rank = 0;
  for (Index pivot; rank < n; ++rank) {
    if (unexplained.cwiseProduct(inverse_variance).maxCoeff(&pivot) <= kRedundant) break;
    poll_interrupt();
    auto column = factor_.col(rank);
    column = covariance.col(pivot);
    column.noalias() -= factor_.leftCols(rank) * factor_.row(pivot).head(rank).transpose();
    column /= std::sqrt(unexplained[pivot]);
    unexplained -= column.cwiseAbs2();
    unexplained[pivot] = 0.0;
  }
  if (rank == n) return;
  factor_.conservativeResize(n, rank);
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
