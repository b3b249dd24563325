#include "gpfin/gp/neighbor_evidence.hpp"

#include <cmath>

#include "gpfin/numerics/products.hpp"
#include "gpfin/numerics/threads.hpp"

namespace gpfin {
namespace {

// The number of tasks does not depend on the threads, so no sum does.
constexpr Index kTermsInTask = 64;
constexpr std::size_t kMostNeighborsKept = 1 << 24;

void share_terms(Index terms, const std::function<void(Index task, Index from, Index to)>& run) {
  const Index tasks = (terms + kTermsInTask - 1) / kTermsInTask;
  share_tasks(tasks, tasks / 2, [&](Index task, Matrix&) {
    run(task, task * kTermsInTask, std::min(terms, (task + 1) * kTermsInTask));
  });
}

}  // namespace

/// A row after its neighbours. With L L' their covariance, `rows.columns` holds L^-1 times theirs.
struct NeighborEvidence::Term {
  NeighborModel::ConditioningSet rows;
  Cholesky factor;
  double weight;
  Vector direction, pull, gradient;
  Matrix by_covariance;
};

NeighborEvidence::NeighborEvidence(std::shared_ptr<const NeighborModel> model, Index neighbors,
                                   Index whole)
    : model_(std::move(model)), covariance_(Covariance::of(model_->kernel)), neighbors_(neighbors) {
  require(neighbors > 0 && whole > 0, "a row needs a neighbour, and the sum needs a row");
  const Index n = model_->size();
  neighbors_ = std::min(neighbors, n);
  for (Index place = 0, step = 1; place < n; place += step) {
    const double thinning = std::sqrt(static_cast<double>(place) / static_cast<double>(whole));
    step = std::min(std::max<Index>(std::lround(thinning), 1), n - place);
    places_.push_back(place);
    weights_.push_back(static_cast<double>(step));
  }
  if (places_.size() * static_cast<std::size_t>(neighbors_) > kMostNeighborsKept) return;
  found_.resize(places_.size() * static_cast<std::size_t>(neighbors_));
  share_terms(static_cast<Index>(places_.size()), [&](Index, Index from, Index to) {
    NeighborModel::ConditioningSet rows;
    for (Index term = from; term < to; ++term) {
      const Index place = places_[static_cast<std::size_t>(term)];
      model_->find(model_->location(place), neighbors_, place, rows);
      std::int32_t* kept = found_.data() + term * neighbors_;
      for (const Index neighbor : rows.places) *kept++ = static_cast<std::int32_t>(neighbor);
    }
  });
}

Vector NeighborEvidence::summed(Index size,
                                const std::function<void(Term&, VectorSpan)>& add) const {
  const auto terms = static_cast<Index>(places_.size());
  Matrix sums(size, (terms + kTermsInTask - 1) / kTermsInTask);
  share_terms(terms, [&](Index task, Index from, Index to) {
    Term term;
    NeighborModel::ConditioningSet& rows = term.rows;
    Vector sum = Vector::Zero(size);
    const std::function<void(MatrixSpan)> fill = [&](MatrixSpan matrix) {
      covariance_.lower_triangle(rows.points, matrix);
      for (Index i = 0; i < rows.size(); ++i) matrix(i, i) += noise_variance_ + rows.known_noise[i];
    };
    for (Index at = from; at < to; ++at) {
      const Index place = places_[static_cast<std::size_t>(at)];
      if (found_.empty()) {
        model_->find(model_->location(place), neighbors_, place, rows);
      } else {
        const std::int32_t* kept = found_.data() + at * neighbors_;
        rows.places.assign(kept, kept + std::min(place, neighbors_));
      }
      rows.places.push_back(place);
      model_->gather(rows);
      term.factor.factor_with_jitter(rows.size(), fill);
      for (Index k = 0; k < rows.columns.cols(); ++k) term.factor.solve_lower(rows.columns.col(k));
      term.weight = weights_[static_cast<std::size_t>(at)];
      add(term, sum);
    }
    sums.col(task) = sum;
  });
  Vector total = Vector::Zero(size);
  for (Index task = 0; task < sums.cols(); ++task) total += sums.col(task);
  return total;
}

TrendFit NeighborEvidence::fit_trend(const Vector& theta) {
  noise_variance_ = covariance_.set_with_noise(theta);
  const Index outputs = model_->outputs(), count = model_->basis_size(), all = outputs + count;
  if (count == 0) return {Matrix(0, outputs), Matrix()};
  const Vector sums = summed(count * all, [&](Term& term, VectorSpan sum) {
    const auto whitened = term.rows.columns.row(term.rows.size() - 1);
    for (Index j = 0; j < all; ++j)
      for (Index i = 0; i < count; ++i)
        sum[i + j * count] += term.weight * whitened[outputs + i] * whitened[j];
  });
  const Eigen::Map<const Matrix> products(sums.data(), count, all);
  return solve_normal_equations(products.rightCols(count), products.leftCols(outputs));
}

double NeighborEvidence::evaluate(const Vector& theta, Vector& gradient) {
  const Matrix coefficients = fit_trend(theta).coefficients;
  const Index outputs = model_->outputs(), count = size();
  const Vector sums = summed(1 + count + count * count, [&](Term& term, VectorSpan sum) {
    // With z the whitened residuals, the term is -z_last^2 / 2 - log L_last. Its derivative is
    // u' dK v, where u = L^-T e_last, and v = L^-T (z_last z, ending in (z_last^2 - 1) / 2).
    Matrix& whitened = term.rows.columns;
    const Index last = term.rows.size() - 1;
    Vector &u = term.direction, &v = term.pull;
    u.setZero(whitened.rows());
    v.setZero(whitened.rows());
    for (Index output = 0; output < outputs; ++output) {
      for (Index k = 0; k < coefficients.rows(); ++k)
        whitened.col(output) -= coefficients(k, output) * whitened.col(outputs + k);
      v += whitened(last, output) * whitened.col(output);
    }
    const double squares = v[last], each = static_cast<double>(outputs);
    const double pivot = term.factor.lower()(last, last);
    sum[0] -= 0.5 * term.weight * (squares + each * std::log(2.0 * kPi * pivot * pivot));
    u[last] = 0.5;
    v[last] = 0.5 * (squares - each);
    term.factor.solve_upper(u);
    term.factor.solve_upper(v);
    term.by_covariance.resize(last + 1, last + 1);
    for (Index j = 0; j <= last; ++j) {
      double* __restrict column = &term.by_covariance(0, j);
      const double u_j = u[j], v_j = v[j], *us = u.data(), *vs = v.data();
      for (Index i = j / small::kStep * small::kStep; i <= last; ++i)
        column[i] = us[i] * v_j + vs[i] * u_j;
    }
    Vector& slopes = term.gradient;
    slopes.setZero(count);
    covariance_.add_parameter_gradient(term.rows.points, term.by_covariance,
                                       slopes.head(count - 1));
    slopes[count - 1] = noise_variance_ * term.by_covariance.trace();
    sum.segment(1, count) += term.weight * slopes;
    for (Index p = 0; p < count; ++p)
      sum.segment(1 + count * (1 + p), count) += term.weight * slopes[p] * slopes;
  });
  if (!sums.head(1 + count).allFinite()) throw NumericalError(kTargetsTooLarge);
  gradient = sums.segment(1, count);
  information_ = Eigen::Map<const Matrix>(sums.data() + 1 + count, count, count);
  return sums[0];
}

}  // namespace gpfin
