#include "check.hpp"
#include "gpfin/acquisition/improvement.hpp"
#include "gpfin/kernels/radial.hpp"
#include "gpfin/numerics/projection.hpp"
#include "gpfin/search/local_step.hpp"
#include "gpfin/search/restart.hpp"
#include "gpfin/search/searcher.hpp"
#include "gpfin/search/training_subset.hpp"

namespace gpfin::test {

/// Matern 5/2 with one length scale. The last two entries are the noise and the bend.
static LossModel plain_loss_model() {
  const Vector zero = Vector::Zero(4), median{{0.0, -0.7, -9.0, 0.0}};
  const Hyperprior prior{Vector{{-7.0, -5.0, -18.0, 0.0}},
                         Vector{{9.0, 4.0, 0.0, 20.0}},
                         median,
                         Vector::Constant(4, 0.3),
                         zero,
                         zero,
                         zero};
  return {matern(2.5, {0, 1}, false), prior, median, median};
}

static double oblique_valley(const Vector& x) {
  return std::pow(x[0] + x[1] - 0.9, 2) + 300.0 * std::pow(x[0] - x[1] - 0.2, 2);
}

static std::shared_ptr<SearchDomain> unit_square(const LinearConstraints& linear = {}) {
  return std::make_shared<SearchDomain>(std::vector<Axis>(2), linear);
}

TEST(improvement_in_bulk_is_the_formula) {
  const Posterior posterior(
      {matern(2.5, {0}, false), Matrix::Ones(1, 1), Matrix::Ones(1, 1), Backend::serial},
      Vector::Zero(3));
  const LogExpectedImprovement improvement(posterior, 0.0);
  std::vector<double> means{0.0};
  for (double mean = 1e-9; mean < 1e50; mean *= 1.02) means.insert(means.end(), {mean, -mean});
  for (const double variance : {0.0, 0.3, 1e40}) {
    Vector scores = Vector::Constant(static_cast<Index>(means.size()), variance);
    improvement.score_moments(means.data(), scores);
    Index i = 0;
    for (const double mean : means)
      CHECK(close(scores[i++], improvement.at(mean, variance).value, 1e-12));
  }
}

TEST(a_searcher_follows_a_valley_with_no_python) {
  Searcher searcher(unit_square(), plain_loss_model(), {});
  for (int step = 0; step < 22; ++step) {
    const Index row = searcher.ask().value();
    searcher.tell(row, Vector::Constant(1, oblique_valley(searcher.record()[row].point)));
  }
  CHECK(close(searcher.record()[searcher.best_rows().front()].point, Vector{{0.55, 0.35}}, 1e-2));
  CHECK(throws<InputError>([&] { searcher.tell(0, Vector::Zero(1)); }));
}

TEST(a_batch_for_two_objectives_keeps_to_an_equality) {
  SearchOptions options;
  options.objectives = 2;
  Searcher searcher(unit_square({Matrix{{1.0, 2.0}}, Vector::Ones(1), Vector::Ones(1)}),
                    plain_loss_model(), options);
  for (int step = 0; step < 4; ++step)
    for (const Index row : {searcher.ask().value(), searcher.ask().value()}) {
      const Vector point = searcher.record()[row].point;
      CHECK(close(point[0] + 2.0 * point[1], 1.0, 1e-13));
      searcher.tell(row, point);
    }
  CHECK(searcher.best_rows().size() == 8);
}

TEST(integers_that_never_meet_an_equality_are_refused_however_deep_the_branching) {
  const Axis integer{0.0, 1e6, 1.0};
  const LinearConstraints odd{Matrix{{2.0, -2.0}}, Vector::Ones(1), Vector::Ones(1)};
  CHECK(throws<InputError>([&] { return SearchDomain({integer, integer}, odd); }));
}

TEST(four_objectives_keep_the_trials_that_no_other_beats) {
  SearchOptions options;
  options.objectives = 4;
  Searcher searcher(unit_square(), plain_loss_model(), options);
  for (int step = 0; step < 9; ++step) {
    const Index row = searcher.ask().value();
    const Vector x = searcher.record()[row].point;
    searcher.tell(row, Vector{{x[0], x[1], -x[0], -x[1]}});
  }
  CHECK(searcher.best_rows().size() == 9);
}

static History history_of(double (*loss)(const Vector&), const SearchDomain& domain, Index rows) {
  History history;
  const Matrix points = spread_points(domain, rows, 0);
  for (const Vector point : points.rowwise())
    history.close(history.open({point, point}), Vector::Constant(1, loss(point)), {});
  return history;
}

TEST(replicates_tell_noise_from_a_slope) {
  const auto domain = unit_square();
  for (const double noise : {0.0, 1.0}) {
    History history = history_of(oblique_valley, *domain, 20);
    const Vector replicate = new_replicate(*domain, history).value();
    history.close(history.open({replicate, replicate}),
                  Vector::Constant(1, oblique_valley(replicate) + noise), {});
    CHECK(ReplicateTest(history).noisy() == (noise > 0.0));
  }
}

TEST(the_training_subset_of_a_long_history_has_its_best) {
  const auto domain = unit_square();
  const History history = history_of(oblique_valley, *domain, 600);
  const Observations data(history, 2, 0, false);
  double best = oblique_valley(history[0].point);
  for (Index row = 1; row < 600; ++row) best = std::min(best, oblique_valley(history[row].point));
  CHECK(data.partial && data.inputs.rows() <= max_training_size(2));
  CHECK(close(data.losses.minCoeff(), best, 1e-15));
  const Vector start = restart_inputs(*domain, history, 600, 0);
  CHECK(start.minCoeff() >= 0.0 && start.maxCoeff() <= 1.0);
}

TEST(the_valley_evidence_has_the_gradient_of_its_value) {
  const Matrix offsets = 0.5 * normal_matrix(11, 3, 1);
  const Matrix metric{{1.0, 0.0, 0.0}, {0.4, 0.7, 0.0}, {-0.3, 0.2, 1.5}};
  ValleyEvidence evidence(offsets, normal_matrix(11, 1, 2), metric,
                          offsets.rowwise().squaredNorm());
  Vector theta = 0.3 * normal_matrix(evidence.size(), 1, 3), gradient, unused;
  theta[ValleyKernel::kBend] = 0.8;
  evidence.evaluate(theta, gradient);
  CHECK(close(gradient,
              differences([&](const Vector& at) { return evidence.evaluate(at, unused); }, theta),
              1e-7));
}

TEST(local_improvement_has_the_gradient_of_its_score) {
  const auto domain = unit_square();
  const auto wave = [](const Vector& x) { return std::sin(9.0 * x.prod()); };
  const History history = history_of(wave, *domain, 9);
  const Observations data(history, 2, 0, false);
  WarmStart start;
  const WarpedPosterior whole =
      plain_loss_model().condition(data.inputs, data.losses.col(0), Vector::Zero(4));
  LocalImprovement local(whole.posterior,
                         Neighbourhood::fitted(*domain, data, 2, true, 0, start).value(),
                         Matrix{{0.4, 0.5}});
  Vector gradient, unused;
  for (const Vector& point : {Vector{{0.45, 0.3}}, Vector{{1.9, -0.8}}}) {
    local.score_with_gradient(point, gradient);
    const auto score = [&](const Vector& at) { return local.score_with_gradient(at, unused); };
    CHECK(close(gradient, differences(score, point), 1e-5));
  }
}

TEST(the_shortest_move_onto_a_simplex_cuts_all_entries_alike) {
  Inequalities simplex{Matrix::Ones(1, 4), Vector{{0.0, 0.0, 0.0, 0.0, 1.0}}, Vector::Ones(5),
                       Vector::Constant(5, 1e-14)};
  const Vector target{{0.9, -0.4, 0.5, 0.1}};
  const Matrix identity = Matrix::Identity(4, 4);
  CHECK(close(target + shortest_move(simplex, target, identity).value(),
              Vector{{0.7, 0.0, 0.3, 0.0}}, 1e-13));
  simplex.upper.head(4).setConstant(0.2);
  CHECK(!shortest_move(simplex, target, identity));
}

}  // namespace gpfin::test
