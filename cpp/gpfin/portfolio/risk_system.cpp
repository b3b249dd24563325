#include "gpfin/portfolio/risk_system.hpp"

#include <cmath>

#include "gpfin/numerics/products.hpp"

namespace gpfin {

void RiskSystem::factor(const CovarianceRoot& risk, const Vector& d, double w, MatrixView u) {
  dense_ = risk.is_dense();
  if (dense_) return factor_dense(risk, d, w, u);
  inverse_scales_ = d;
  inverse_scales_.head(risk.specific().size()) += w * risk.specific();
  inverse_scales_ = inverse_scales_.cwiseSqrt().cwiseInverse();
  const Index rank = w > 0.0 ? risk.factor().cols() : 0;
  scaled_.resize(d.size(), rank + u.cols());
  for (Index k = 0; k < rank; ++k)
    scaled_.col(k) = std::sqrt(w) * risk.factor().col(k).cwiseProduct(inverse_scales_);
  for (Index k = 0; k < u.cols(); ++k)
    scaled_.col(rank + k) = u.col(k).cwiseProduct(inverse_scales_);
  reduced_.resize(scaled_.cols());
  if (scaled_.cols() == 0) return;
  cholesky_.factor_with_jitter(scaled_.cols(), [&](MatrixSpan matrix) {
    matrix = lower_products(scaled_.transpose());
    matrix.diagonal().array() += 1.0;
  });
}

void RiskSystem::factor_dense(const CovarianceRoot& risk, const Vector& d, double w, MatrixView u) {
  const Index n = d.size();
  cholesky_.factor_with_jitter(n, [&](MatrixSpan matrix) {
    for (Index j = 0; j < n; ++j) {
      auto below = matrix.col(j).tail(n - j);
      below = w * risk.covariance().col(j).tail(n - j);
      for (Index k = 0; k < u.cols(); ++k)
        if (u(j, k) != 0.0) below += u(j, k) * u.col(k).tail(n - j);
    }
    matrix.diagonal() += d;
  });
}

void RiskSystem::solve_by_cholesky(Vector& x) {
  padded_.setZero(cholesky_.padded_size());
  padded_.head(x.size()) = x;
  cholesky_.solve(padded_);
  x = padded_.head(x.size());
}

void RiskSystem::solve_scaled(Vector& x) {
  set_matmul(reduced_, scaled_.transpose(), x);
  solve_by_cholesky(reduced_);
  add_matmul(x, scaled_, reduced_, -1.0);
}

void RiskSystem::solve(Vector& x) {
  if (dense_) return solve_by_cholesky(x);
  x.array() *= inverse_scales_.array();
  if (scaled_.cols() > 0) {
    // The identity subtracts nearly equal terms. Solving again for what is left mends that.
    left_over_ = x;
    solve_scaled(x);
    set_matmul(reduced_, scaled_.transpose(), x);
    left_over_ -= x;
    add_matmul(left_over_, scaled_, reduced_, -1.0);
    solve_scaled(left_over_);
    x += left_over_;
  }
  x.array() *= inverse_scales_.array();
}

}  // namespace gpfin
