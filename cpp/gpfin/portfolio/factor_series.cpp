#include "gpfin/portfolio/factor_series.hpp"

#include <cmath>

namespace gpfin {
namespace {

constexpr Index kMostTerms = 12;
constexpr int kMostCentres = 8;
// If a term is more than this share of the one before, a nearer h is quicker.
constexpr double kSlowSeries = 0.1;

}  // namespace

/// By Woodbury's identity, A^-1 = R (I - V (I / h + V'V)^-1 V') R, with R the roots and V scaled.
bool FactorSeries::factor(const CovarianceRoot& risk, double ridge, double aversion) {
  const Index n = risk.assets(), count = risk.factor().cols();
  roots_ = (2.0 * ridge + aversion * risk.specific().array()).sqrt().inverse();
  scaled_.resize((n + 3) / 4 * 4, count);
  scaled_.bottomRows(scaled_.rows() - n).setZero();
  for (Index j = 0; j < count; ++j)
    scaled_.col(j).head(n) = roots_.cwiseProduct(risk.factor().col(j));
  MatrixSpan matrix = cholesky_.reset(count);
  matrix = Matrix::Identity(count, count) / aversion;
  add_column_products(matrix, scaled_);
  return cholesky_.factor() < 0;
}

void FactorSeries::append_term(const CovarianceRoot& risk, double ridge, double aversion,
                               Index term) {
  const Index count = scaled_.cols();
  const auto loadings = scaled_.topRows(risk.assets());
  auto x = terms_.col(term);
  right_ = term == 0 ? pull_ : 2.0 * ridge * terms_.col(term - 1);
  x = roots_.cwiseProduct(right_);
  reduced_.setZero(cholesky_.padded_size());
  add_matmul(reduced_.head(count), loadings.transpose(), x);
  cholesky_.solve(reduced_);
  add_matmul(x, loadings, reduced_.head(count), -1.0);
  x.array() *= roots_.array();
  right_ -= 2.0 * ridge * x;  // Now h S x.
  if (term > 0) moments_.push_back(terms_.col(term - 1).dot(right_) / aversion);
  moments_.push_back(x.dot(right_) / aversion);
}

std::pair<double, double> FactorSeries::variance_at(double s) const {
  double value = 0.0, slope = 0.0;
  for (std::size_t k = moments_.size(); k-- > 0;) {
    slope = slope * (1.0 - s) - value;
    value = value * (1.0 - s) + static_cast<double>(k + 1) * moments_[k];
  }
  return {value, slope};
}

bool FactorSeries::solve(const AllocationProblem& problem, const CovarianceRoot& risk,
                         Allocation& out) {
  const double ridge = problem.ridge, least = problem.risk_aversion, ceiling = problem.max_vol;
  if (risk.factor().cols() == 0 || risk.specific().size() == 0 ||
      !(risk.specific().minCoeff() > 0.0) || !problem.minds_risk())
    return false;
  pull_ = problem.mu + 2.0 * ridge * problem.previous;
  terms_.resize(risk.assets(), kMostTerms);
  double aversion = least + out.multiplier;
  if (aversion == 0.0)
    aversion = std::sqrt(pull_.cwiseAbs2().cwiseQuotient(risk.variances()).sum()) / ceiling;
  for (int centre = 1; centre <= kMostCentres && aversion > 0.0; ++centre) {
    if (!factor(risk, ridge, aversion)) return false;
    moments_.clear();
    append_term(risk, ridge, aversion, 0);
    // Where the ridge all but decides the weights, h S x is lost in rounding.
    if (!(aversion * moments_[0] > 1e-3 * pull_.dot(terms_.col(0)))) return false;
    const double most = aversion / least, size = terms_.col(0).norm();
    double s = std::min(ceiling / std::sqrt(moments_[0]), most);
    for (Index term = 1; term < kMostTerms; ++term) {
      double rate = 0.0;
      if (ridge > 0.0) {
        append_term(risk, ridge, aversion, term);
        rate = std::pow(terms_.col(term).norm() / size, 1.0 / static_cast<double>(term));
      }
      if (term == 1 && rate * std::abs(s - 1.0) > kSlowSeries) {
        // One step of Newton's method on 1 / volatility, which is nearly linear in g.
        const double excess = std::sqrt(moments_[0]) / ceiling - 1.0;
        const double step = excess * moments_[0] / (moments_[0] - moments_[1]);
        s = std::min(1.0 / std::max(1.0 + step, 0.05), most);
        break;
      }
      for (int step = 0; step < 5 && ceiling < kInfinity; ++step) {
        const auto [variance, slope] = variance_at(s);
        const double excess = s - ceiling / std::sqrt(variance);
        s = std::min(s - excess / (1.0 + 0.5 * (s - excess) * slope / variance), most);
      }
      if (!(std::pow(rate * std::abs(s - 1.0), static_cast<double>(term + 1)) < 1e-12)) continue;
      out.weights = s * terms_.col(0);
      for (Index j = 1; ridge > 0.0 && j <= term; ++j)
        out.weights += s * std::pow(1.0 - s, static_cast<double>(j)) * terms_.col(j);
      out.tracking_error = out.volatility = s * std::sqrt(variance_at(s).first);
      out.multiplier = s == most ? 0.0 : aversion / s - least;
      out.status = AllocationStatus::optimal;
      return s == most || std::abs(out.volatility / ceiling - 1.0) < 1e-10;
    }
    aversion /= s;
  }
  return false;
}

}  // namespace gpfin
