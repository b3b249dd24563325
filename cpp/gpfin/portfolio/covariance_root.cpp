#include "gpfin/portfolio/covariance_root.hpp"

#include <cmath>
#include <utility>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/pivoted_root.hpp"
#include "gpfin/numerics/selection.hpp"

namespace gpfin {
namespace {
// The share of mu's norm that rounding can leave outside the range of the covariance.
constexpr double kOutsideRange = 1e-8;
}  // namespace

CovarianceRoot::CovarianceRoot(Matrix covariance) : covariance_(std::move(covariance)) {
  check_covariance(covariance_);
  // Measuring each asset against its own variance keeps a quiet one beside a wild one.
  variances_ = covariance_.diagonal();
  PivotedRoot root(covariance_, variances_);
  require(root.left_over <= 10.0 * kSemidefiniteTolerance * variances_.sum(), kNotSemidefinite);
  factor_ = std::move(root.factor);
}

CovarianceRoot CovarianceRoot::of(RiskEstimate estimate) {
  if (estimate.is_dense()) return CovarianceRoot(std::move(estimate.dense));
  CovarianceRoot root;
  root.variances_ = estimate.low_rank.variances();
  root.factor_ = std::move(estimate.low_rank.factor);
  if (!estimate.low_rank.specific.isZero(0.0))
    root.specific_ = std::move(estimate.low_rank.specific);
  root.specific_root_ = root.specific_.cwiseSqrt();
  return root;
}

CovarianceRoot CovarianceRoot::among(const Positions& assets) const {
  CovarianceRoot part;
  part.variances_ = entries_of(variances_, assets);
  if (is_dense()) {
    part.covariance_ = rows_of(columns_of(covariance_, assets), assets);
  } else {
    LowRankCovariance low{rows_of(factor_, assets), Vector::Zero(part.variances_.size())};
    if (specific_.size() > 0) low.specific = entries_of(specific_, assets);
    if (factor_.cols() <= most_low_rank(low.specific.size())) return of({{}, std::move(low)});
    part.covariance_ = low.dense();
  }
  part.factor_ = PivotedRoot(part.covariance_, part.variances_).factor;
  return part;
}

void CovarianceRoot::expose(const Vector& x, VectorSpan out) const {
  set_matmul(out.head(factor_.cols()), factor_.transpose(), x);
  out.tail(specific_.size()) = specific_root_.cwiseProduct(x.head(specific_.size()));
}

void CovarianceRoot::add_unexposed(VectorView y, double weight, VectorSpan out) const {
  add_matmul(out, factor_, y.head(factor_.cols()), weight);
  out.head(specific_.size()) += weight * specific_root_.cwiseProduct(y.tail(specific_.size()));
}

void CovarianceRoot::add_product(const Vector& x, double weight, Vector& out) const {
  if (is_dense()) return add_matmul(out, covariance_, x, weight);
  Vector exposed(exposures());
  expose(x, exposed);
  add_unexposed(exposed, weight, out);
}

double CovarianceRoot::volatility(const Vector& x) const {
  Vector exposed(exposures());
  expose(x, exposed);
  return exposed.norm();
}

Matrix CovarianceRoot::risky_basis() const {
  if (is_dense()) return basis(0, factor_.cols());
  // The columns of F may depend on each other. The pivots of F'F pick those that do not.
  Matrix products = lower_products(factor_.transpose());
  mirror_lower_triangle(products);
  CovarianceRoot independent;
  independent.factor_ = columns_of(factor_, PivotedRoot(products, products.diagonal()).pivots);
  return independent.basis(0, independent.factor_.cols());
}

Matrix CovarianceRoot::basis(Index first, Index count) const {
  const Index n = factor_.rows(), rank = factor_.cols();
  Matrix columns = Matrix::Zero(n, count);
  columns.middleRows(first, count).setIdentity();
  if (rank == n) return columns;
  // F = Q R by Householder's reflections I - u u'. The columns are those of Q.
  Matrix reflectors = factor_;
  const auto reflect = [&](Index k, MatrixSpan others) {
    const auto u = reflectors.col(k).tail(n - k);
    add_matmul(others, u, matvec(others.transpose(), u).transpose(), -1.0);
  };
  for (Index k = 0; k < rank; ++k) {
    poll_interrupt();
    auto u = reflectors.col(k).tail(n - k);
    u.normalize();
    u[0] += std::copysign(1.0, u[0]);
    u /= std::sqrt(std::abs(u[0]));
    reflect(k, reflectors.bottomRightCorner(n - k, rank - k - 1));
  }
  for (Index k = rank - 1; k >= 0; --k) reflect(k, columns.bottomRows(n - k));
  return columns;
}

void measure_risk(const AllocationProblem& problem, const CovarianceRoot& risk, Allocation& out) {
  out.tracking_error = out.volatility = risk.volatility(out.weights);
  if (problem.benchmark.size() > 0)
    out.tracking_error = risk.volatility(out.weights - problem.benchmark);
}

Index find_riskless_gain(const Matrix& riskless_basis, const Vector& mu) {
  const Vector position = matvec(riskless_basis, matvec(riskless_basis.transpose(), mu));
  if (position.norm() <= kOutsideRange * mu.norm()) return -1;
  Index asset;
  position.cwiseAbs().maxCoeff(&asset);
  return asset;
}

}  // namespace gpfin
