#include <Eigen/Cholesky>

#include "check.hpp"
#include "gpfin/acquisition/confidence_bound.hpp"
#include "gpfin/acquisition/entropy_search.hpp"
#include "gpfin/acquisition/feasibility.hpp"
#include "gpfin/acquisition/improvement.hpp"
#include "gpfin/acquisition/knowledge_gradient.hpp"
#include "gpfin/acquisition/max_value_entropy.hpp"
#include "gpfin/acquisition/maximize.hpp"
#include "gpfin/acquisition/predictive_entropy.hpp"
#include "gpfin/acquisition/thompson.hpp"
#include "gpfin/acquisition/warp.hpp"
#include "gpfin/gp/classification.hpp"
#include "gpfin/gp/fit.hpp"
#include "gpfin/gp/neighbor_posterior.hpp"
#include "gpfin/gp/series_evidence.hpp"
#include "gpfin/gp/series_posterior.hpp"
#include "gpfin/gp/sparse.hpp"
#include "gpfin/gp/student_t.hpp"
#include "gpfin/kernels/basic.hpp"
#include "gpfin/kernels/composite.hpp"
#include "gpfin/kernels/radial.hpp"

namespace gpfin::test {

static FactoredModel small_model(Index rows) {
  const Matrix x = (0.5 + 0.2 * normal_matrix(30, 2, 11).array()).matrix().topRows(rows);
  const Matrix y = (5.0 * x.col(0)).array().sin() + x.col(1).array().square();
  return {matern(2.5, {0, 1}, true), x, y, Backend::serial};
}

static Vector small_theta() { return Vector{{0.2, -1.0, -0.5, -5.0}}; }

TEST(a_tree_finds_the_nearest_earlier_points) {
  for (const Index axes : {1, 3, 14}) {
    const Matrix points = normal_matrix(axes, 700, 3);
    const PointTree tree(points);
    std::vector<PointTree::Hit> hits;
    for (const Index before : {0, 4, 90, 699}) {
      std::vector<PointTree::Hit> all;
      for (Index i = 0; i < before; ++i)
        all.emplace_back((points.col(i) - points.col(699)).squaredNorm(), i);
      std::sort(all.begin(), all.end());
      tree.nearest(&points(0, 699), 9, before, hits);
      CHECK(static_cast<Index>(hits.size()) == std::min<Index>(before, 9));
      for (std::size_t i = 0; i < hits.size(); ++i) CHECK(hits[i].second == all[i].second);
    }
  }
}

TEST(all_rows_as_neighbours_match_the_dense_model) {
  FactoredModel dense = small_model(30);
  dense.trend = Trend{Vector::Zero(2), Matrix::Identity(2, 2)};
  const Posterior exact(dense, small_theta());
  const auto model = std::make_shared<NeighborModel>(dense, Matrix::Identity(2, 2));
  NeighborEvidence evidence(model, 29, 30);
  Vector gradient, expected_gradient;
  CHECK(close(evidence.evaluate(small_theta(), gradient),
              log_likelihood_and_gradient(dense, small_theta(), expected_gradient), 1e-9));
  CHECK(close(gradient, expected_gradient, 1e-8));

  const Matrix points = normal_matrix(7, 2, 12);
  const Matrix inducing = choose_inducing(*model, exact.model().covariance, 5, 0.0).points;
  const TrendFit trend = evidence.fit_trend(small_theta());
  const NeighborPosterior near(model, small_theta(), 30, trend, inducing);
  Matrix slopes[2], variances[2];
  near.slopes(points, slopes[0], &variances[0]);
  exact.slopes(points, slopes[1], &variances[1]);
  CHECK(close(slopes[0], slopes[1], 1e-8) && close(variances[0], variances[1], 1e-8));
  CHECK(close(near.covariance(points), exact.covariance(points), 1e-4));
  CHECK(close(near.leave_one_out().first, exact.leave_one_out().first, 1e-8));
  // Far outside the rows, two neighbours are a clump, and the search is widened.
  const NeighborPosterior few(model, small_theta(), 4, trend, Matrix());
  CHECK(few.deviations(9.0 * points, 2, 0).allFinite());
}

TEST(posterior_and_likelihood_match_dense_algebra) {
  const Posterior posterior(small_model(30), small_theta());
  const FactoredModel& model = posterior.model();
  const Matrix points = normal_matrix(101, 2, 12);
  Matrix cross(30, 101), mean;
  model.covariance.cross(model.x, points, cross);
  const Eigen::LLT<Matrix> dense(model.covariance.symmetric(model.x) +
                                 std::exp(-5.0) * Matrix::Identity(30, 30));
  const Matrix solved = dense.solve(cross), alpha = dense.solve(model.y);
  const Matrix expected = model.covariance.symmetric(points) - cross.transpose() * solved;
  Vector variance;
  posterior.predict(points, mean, &variance);
  CHECK(close(mean, cross.transpose() * alpha, 1e-11));
  CHECK(close(variance, expected.diagonal(), 1e-11));
  CHECK(close(posterior.covariance(points), expected, 1e-11));
  CHECK(close(model.log_likelihood(),
              -0.5 * model.y.cwiseProduct(alpha).sum() -
                  dense.matrixLLT().diagonal().array().log().sum() -
                  15.0 * std::log(8 * std::atan(1.0)),
              1e-11));
}

TEST(extending_equals_factoring_afresh) {
  const Posterior whole(small_model(30), small_theta());
  const Posterior grown =
      Posterior(small_model(7), small_theta())
          .extended(whole.model().x.bottomRows(23), whole.model().y.bottomRows(23));
  CHECK(close(grown.model().alpha, whole.model().alpha, 1e-10));
}

TEST(a_fit_ends_where_the_posterior_density_is_flat) {
  FactoredModel model = small_model(30);
  const Vector zeros = Vector::Zero(4);
  const Hyperprior prior{Vector::Constant(4, -20),
                         Vector::Constant(4, 20),
                         small_theta(),
                         Vector::Ones(4),
                         zeros,
                         zeros,
                         Vector{{0.5, 0.0, 0.0, 0.01}}};
  ExactEvidence evidence({model});
  const FitResult fit = fit_hyperparameters(evidence, Matrix::Zero(1, 4), prior, {});
  const auto density = [&](const Vector& theta) {
    model.factor(theta);
    return model.log_likelihood() - 0.5 * (theta - prior.mean).squaredNorm();
  };
  CHECK(fit.converged);
  CHECK(differences(density, fit.theta).norm() < 1e-3);
}

TEST(the_profile_likelihood_is_the_student_t_one_at_its_best_covariance) {
  const FactoredModel single = small_model(30);
  FactoredModel model(single.covariance.kernel, single.x, normal_matrix(30, 3, 16),
                      Backend::serial);
  Vector gradient, unused;
  const auto at_best = [&](const Vector& theta) {
    model.factor(theta);
    return student_t_log_likelihood(model, theta, 6.0, 8.0 / 120.0 * model.scatter(), unused);
  };
  profile_log_likelihood(model, small_theta(), gradient);
  CHECK(close(gradient, differences(at_best, small_theta()), 1e-7));
}

TEST(every_evidence_has_the_gradient_of_its_value) {
  const FactoredModel model = small_model(30);
  const KernelPtr kernel = sum(model.covariance.kernel, linear({1}));
  const Matrix y = normal_matrix(30, 2, 17), inducing = model.x.topRows(7).array() + 0.05;
  const Vector signs = y.col(0).cwiseSign();
  const Trend trend{Vector::Zero(2), Matrix::Identity(2, 2)};
  ExactEvidence trended({{kernel, model.x, y, Backend::serial, y.col(1).cwiseAbs(), trend}});
  HeavyNoiseEvidence heavy({kernel, model.x, y, Backend::serial}, 4.0);
  SparseModel variational(kernel, model.x, y, inducing, true),
      subset(kernel, model.x, y, inducing, false);
  Laplace laplace(kernel, model.x, signs);
  ExpectationPropagation propagation(kernel, model.x, signs);
  WarpedEvidence warped(kernel, model.x, y.col(0).array().exp());
  for (Evidence* evidence : std::initializer_list<Evidence*>{
           &warped, &trended, &heavy, &variational, &subset, &laplace, &propagation}) {
    const Vector theta = 0.5 * normal_matrix(evidence->size(), 1, 18).array() - 0.5;
    Vector gradient, unused;
    evidence->evaluate(theta, gradient);
    const auto value = [&](const Vector& at) { return evidence->evaluate(at, unused); };
    CHECK(close(gradient, differences(value, theta), 1e-5));
  }
}

TEST(acquisitions_have_the_gradient_of_their_score) {
  const Posterior posterior(small_model(12), small_theta());
  const Support support(posterior, 0.3 * normal_matrix(20, 2, 5).array() + 0.5);
  LogProbabilityOfImprovement probability(posterior, -0.5);
  ConfidenceBound bound(posterior, 2.0);
  MaxValueEntropy entropy(support, 16, 1);
  ThompsonSample sample(support, 1);
  FeasibilityWeighted weighted(posterior, &bound, 0.0, {&probability});
  const Vector point = Eigen::Vector2d(0.37, 0.61);
  for (Acquisition* acquisition :
       std::initializer_list<Acquisition*>{&probability, &bound, &entropy, &sample, &weighted}) {
    const auto value = [&](const Vector& at) {
      Vector scores;
      acquisition->score(Matrix(at.transpose()), scores);
      return scores[0];
    };
    Vector gradient;
    CHECK(close(acquisition->score_with_gradient(point, gradient), value(point), 1e-8));
    CHECK(close(gradient, differences(value, point), 1e-5));
  }
}

TEST(what_an_observation_is_worth_is_finite_even_where_all_is_known) {
  const Posterior posterior(small_model(12), small_theta());
  const Support support(posterior, posterior.model().x);
  KnowledgeGradient gradient(support);
  EntropySearch entropy(support, 8, 64, 1);
  PredictiveEntropySearch predictive(support, 8, 64, 1);
  for (Acquisition* acquisition :
       std::initializer_list<Acquisition*>{&gradient, &entropy, &predictive}) {
    Vector scores;
    acquisition->score(posterior.model().x, scores);
    CHECK(scores.size() == 12 && scores.allFinite());
  }
}

TEST(the_search_finds_the_best_point_of_a_fine_mixed_grid) {
  const Posterior posterior(small_model(12), small_theta());
  LogExpectedImprovement acquisition(posterior, posterior.model().y.minCoeff());
  Matrix grid(7 * 1001, 2);
  for (Index i = 0; i < grid.rows(); ++i)
    grid.row(i) << static_cast<double>(i / 7) / 1000, (static_cast<double>(i % 7) + 0.5) / 7;
  Vector scores, gradient;
  acquisition.score(grid, scores);

  const SearchDomain domain({Axis{}, Axis{0.0, 6.0, 1.0}});
  const Vector best = maximize_acquisition(acquisition, domain, {0, 1}).value();
  CHECK(close(7 * best[1] - std::floor(7 * best[1]), 0.5, 1e-12));
  CHECK(acquisition.score_with_gradient(best, gradient) > scores.maxCoeff() - 1e-2);
}

TEST(the_state_space_solver_matches_the_dense_one) {
  using Kind = MarkovTerm::Kind;
  Matrix x = normal_matrix(96, 1, 21);
  x.bottomRows(30).array() += 9.0;
  const Matrix y = normal_matrix(96, 2, 22), points = 5.0 * normal_matrix(9, 1, 23);
  const Vector noise = Vector::LinSpaced(96, 0.0, 0.2), theta{{0.2, -1.0, -0.5, 0.3, -2.0, -3.0}};
  const Trend trend{Vector::Zero(1), Matrix::Ones(1, 1)};
  for (const auto& [nu, kind] : {std::pair(1.5, Kind::matern32), {2.5, Kind::matern52}}) {
    const KernelPtr kernel =
        sum(sum(matern(nu, {0}, false), matern(0.5, {0}, false)), brownian({0}));
    const MarkovForm form({{kind, {0}, 1}, {Kind::matern12, {2}, 3}, {Kind::brownian, {4}}}, 5);
    const FactoredModel model(kernel, x, y, Backend::serial, noise, trend);
    Vector ours, theirs;
    CHECK(close(SeriesEvidence(form, Series(x, y, noise, trend)).evaluate(theta, ours),
                ExactEvidence({model}).evaluate(theta, theirs), 1e-10));
    CHECK(close(ours, theirs, 1e-9));

    const Posterior dense(model, theta);
    SeriesPosterior series(form, x.topRows(66), y.topRows(66), noise.head(66), trend, theta);
    CHECK(series.append(x.bottomRows(30), y.bottomRows(30), noise.tail(30)));
    CHECK(!series.append(x.topRows(1), y.topRows(1), {}));
    Matrix means[2];
    series.predict(points, means[0], nullptr);
    dense.predict(points, means[1], nullptr);
    CHECK(close(means[0], means[1], 1e-9));
    series.slopes(points, means[0], nullptr);
    dense.slopes(points, means[1], nullptr);
    CHECK(close(means[0], means[1], 1e-9));
    CHECK(close(series.covariance(points), dense.covariance(points), 1e-9));
    CHECK(close(series.leave_one_out().first, dense.leave_one_out().first, 1e-9));
    CHECK(series.deviations(points, 3, 0).allFinite());
  }
}

}  // namespace gpfin::test
