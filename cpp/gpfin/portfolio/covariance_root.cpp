#include "gpfin/portfolio/covariance_root.hpp"

#include <Eigen/QR>
#include <utility>

#include "gpfin/numerics/pivoted_root.hpp"

namespace gpfin {
namespace {
// The share of mu's norm that rounding can leave outside the range of the covariance.
constexpr double kOutsideRange = 1e-8;
}  // namespace

CovarianceRoot::CovarianceRoot(Matrix covariance) : covariance_(std::move(covariance)) {
  check_covariance(covariance_);
  // Measuring each asset against its own variance keeps a quiet one beside a wild one.
  const Vector variance = covariance_.diagonal();
  factor_ = PivotedRoot(covariance_, variance).factor;
  if (factor_.cols() == covariance_.rows()) return;
  Matrix left_over = covariance_.triangularView<Eigen::Lower>();
  if (factor_.cols() > 0) left_over.selfadjointView<Eigen::Lower>().rankUpdate(factor_, -1.0);
  require(left_over.cwiseAbs().maxCoeff() <= 10.0 * kSemidefiniteTolerance * variance.sum(),
          kNotSemidefinite);
}

Matrix CovarianceRoot::basis(Index first, Index count) const {
  const Index n = factor_.rows(), rank = factor_.cols();
  Matrix columns = Matrix::Identity(n, n).middleCols(first, count);
  if (rank > 0 && rank < n) columns.applyOnTheLeft(factor_.householderQr().householderQ());
  return columns;
}

Index find_riskless_gain(const Matrix& riskless_basis, const Vector& mu) {
  const Vector position = riskless_basis * (riskless_basis.transpose() * mu);
  if (position.norm() <= kOutsideRange * mu.norm()) return -1;
  Index asset;
  position.cwiseAbs().maxCoeff(&asset);
  return asset;
}

}  // namespace gpfin
