#include "gpfin/gp/neighbor_posterior.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/products.hpp"
#include "gpfin/numerics/random.hpp"
#include "gpfin/numerics/threads.hpp"

namespace gpfin {
namespace {

constexpr Index kPointsInTask = 32, kLinkedPoints = 31, kJitterProbes = 4;
// Points that are close have correlations near 1, which would make their weights wild.
constexpr double kLinkNugget = 1e-6, kLinkSlack = 2.0;

}  // namespace

struct NeighborPosterior::Workspace {
  NeighborModel::ConditioningSet rows;
  /// The lower triangle of the prior covariance of the neighbours, and of the quantities after
  /// them.
  Matrix joint;
  /// Their covariances with any inducing points, padded with zeros.
  Matrix cross;
  /// The posterior of the quantities: the mean by output, and the lower triangle of the covariance.
  Matrix mean, covariance;
  double jitter;
  Cholesky factor;
  Matrix whitened;

  /// The prior of the values at `rows.points`.
  void set_prior(const Covariance& prior, const std::optional<LowRankPart>& low_rank) {
    const Index all = rows.points.rows();
    if (joint.rows() != all) joint.setZero(all, all);
    prior.lower_triangle(rows.points, joint);
    if (!low_rank) return;
    const Matrix& inducing = low_rank->points();
    cross.setZero(small::padded(all), small::padded(inducing.rows()));
    prior.cross(rows.points, inducing, cross.topLeftCorner(all, inducing.rows()));
  }
};

/// In `order`, a point's deviation over its size is a weighted sum of earlier ones, and a new part.
struct NeighborPosterior::Links {
  std::vector<Index> order;
  std::vector<std::vector<Index>> earlier;
  Matrix weights;
  Vector new_parts, variances;

  /// Turns independent normals, with a column for each place in the order, into tied ones.
  void tie(Matrix& normals) const {
    for (Index place = 0; place < normals.cols(); ++place) {
      poll_interrupt();
      normals.col(place) *= new_parts[place];
      const double* weight = &weights(0, place);
      for (const Index other : earlier[static_cast<std::size_t>(place)])
        normals.col(place) += *weight++ * normals.col(other);
    }
  }
};

NeighborPosterior::NeighborPosterior(std::shared_ptr<const NeighborModel> model,
                                     const Vector& theta, Index neighbors, TrendFit trend,
                                     Matrix inducing)
    : model_(std::move(model)),
      covariance_(Covariance::of(model_->kernel)),
      noise_variance_(covariance_.set_with_noise(theta)),
      neighbors_(std::min(neighbors, model_->size())),
      trend_(std::move(trend)) {
  require(neighbors > 0, "a point needs a neighbour");
  require(
      trend_.root.rows() == model_->basis_size() && trend_.coefficients.cols() == model_->outputs(),
      "the trend's fit is of another model");
  require(inducing.rows() == 0 || inducing.cols() == model_->width(),
          "the inducing points and the observed inputs differ in width");
  if (inducing.rows() > 0)
    low_rank_.emplace(*model_, covariance_, noise_variance_, std::move(inducing));
  Workspace work;
  for (Index place = 0; place < std::min(kJitterProbes, model_->size()); ++place) {
    left_out(place, work);
    jitter_ = std::max(jitter_, work.jitter);
  }
}

void NeighborPosterior::check(MatrixView points) const {
  require(points.cols() == model_->width(), "the points and the observed inputs differ in width");
  covariance_.check(points);
}

void NeighborPosterior::for_each(Index count,
                                 const std::function<void(Index, Workspace&)>& visit) const {
  const Index tasks = (count + kPointsInTask - 1) / kPointsInTask;
  share_tasks(tasks, tasks, [&](Index task, Matrix&) {
    Workspace work;
    for (Index at = task * kPointsInTask; at < std::min(count, (task + 1) * kPointsInTask); ++at)
      visit(at, work);
  });
}

void NeighborPosterior::values_at(MatrixView points, Workspace& work) const {
  model_->gather(work.rows, points.rows());
  work.rows.points.bottomRows(points.rows()) = points;
  work.set_prior(covariance_, low_rank_);
  condition(model_->trend ? model_->trend->basis(points) : Matrix(), work);
}

void NeighborPosterior::condition(Matrix basis, Workspace& work) const {
  NeighborModel::ConditioningSet& rows = work.rows;
  const Index known = rows.size(), count = work.joint.rows() - known;
  const Index outputs = model_->outputs(), functions = model_->basis_size();
  // The trend's basis is predicted as the targets are. What is missed of it is left to the trend.
  Matrix predicted = Matrix::Zero(count, outputs + functions);
  if (low_rank_) {
    const Matrix means = low_rank_->inform(rows, work.cross, work.joint);
    rows.columns.topRows(known) -= means.topRows(known);
    predicted = means.bottomRows(count);
  }
  work.jitter = work.factor.factor_with_jitter(known, [&](MatrixSpan matrix) {
    for (Index j = 0; j < known; ++j) {
      std::copy_n(&work.joint(j, j), known - j, &matrix(j, j));
      matrix(j, j) += noise_variance_ + rows.known_noise[j];
    }
  });
  for (Index k = 0; k < rows.columns.cols(); ++k) work.factor.solve_lower(rows.columns.col(k));
  work.whitened.setZero(rows.columns.rows(), count);
  work.covariance.setZero(count, count);
  for (Index i = 0; i < count; ++i) {
    auto whitened = work.whitened.col(i);
    whitened.head(known) = work.joint.row(known + i).head(known);
    work.factor.solve_lower(whitened);
    for (Index k = 0; k < predicted.cols(); ++k)
      predicted(i, k) += whitened.dot(rows.columns.col(k));
    for (Index j = 0; j <= i; ++j)
      work.covariance(i, j) = work.joint(known + i, known + j) - whitened.dot(work.whitened.col(j));
  }
  work.mean = predicted.leftCols(outputs);
  if (functions > 0) {
    basis -= predicted.rightCols(functions);
    add_matmul(work.mean, basis, trend_.coefficients);
    add_lower_products(work.covariance, matmul(basis, trend_.root));
  }
  for (Index i = 0; i < count; ++i) work.covariance(i, i) = std::max(work.covariance(i, i), 0.0);
}

void NeighborPosterior::predict(MatrixView points, Matrix& mean, Vector* variance) const {
  const Matrix locations = model_->locations_of(points);
  mean.resize(points.rows(), model_->outputs());
  if (variance != nullptr) variance->resize(points.rows());
  for_each(points.rows(), [&](Index i, Workspace& work) {
    model_->find(&locations(0, i), neighbors_, model_->size(), work.rows);
    values_at(points.middleRows(i, 1), work);
    mean.row(i) = work.mean;
    if (variance != nullptr) (*variance)[i] = work.covariance(0, 0);
  });
}

void NeighborPosterior::slopes(MatrixView points, Matrix& mean, Matrix* variance) const {
  const Matrix locations = model_->locations_of(points);
  const Index d = model_->width();
  const double* const parameters = covariance_.parameters.data();
  mean.resize(points.rows(), d * model_->outputs());
  if (variance != nullptr) variance->resize(points.rows(), d);
  Matrix basis(d, model_->basis_size());
  for (Index k = 0; k < d && model_->trend; ++k) basis.row(k) = model_->trend->slopes(k, 1);
  for_each(points.rows(), [&](Index at, Workspace& work) {
    const Vector z = points.row(at);
    model_->find(&locations(0, at), neighbors_, model_->size(), work.rows);
    model_->gather(work.rows, d);
    for (Index k = 0; k < d; ++k) work.rows.points.col(k).tail(d).setConstant(z[k]);
    work.set_prior(covariance_, low_rank_);
    // The slopes take the place of those last rows.
    const Index known = work.rows.size();
    const auto set_slopes = [&](const Matrix& x, Index count, Matrix& out) {
      for (Index i = 0; i < count; ++i) {
        const double one = 1.0;
        std::fill_n(&out(known, i), d, 0.0);
        const Tile pair{x.data() + i, x.rows(), 1, z.data(), 1, 1, false};
        covariance_.kernel->add_input_gradient(parameters, pair, &one, &out(known, i));
      }
    };
    set_slopes(work.rows.points, known, work.joint);
    if (low_rank_) set_slopes(low_rank_->points(), low_rank_->points().rows(), work.cross);
    const Tile itself{z.data(), 1, 1, z.data(), 1, 1, false};
    for (Index k = 0; k < d && variance != nullptr; ++k)
      work.joint(known + k, known + k) = covariance_.kernel->slope_variance(parameters, itself, k);
    condition(basis, work);
    for (Index i = 0; i < work.mean.size(); ++i) mean(at, i) = work.mean(i);
    if (variance != nullptr) variance->row(at) = work.covariance.diagonal();
  });
}

void NeighborPosterior::left_out(Index place, Workspace& work) const {
  // The row comes last among its neighbours, so that the low-rank part leaves it out too.
  NeighborModel::ConditioningSet& rows = work.rows;
  model_->find(model_->location(place), neighbors_, model_->size(), rows, place);
  rows.places.push_back(place);
  model_->gather(rows);
  const Index last = rows.size() - 1, outputs = model_->outputs();
  const Matrix observed = rows.columns.row(last).head(outputs);
  work.set_prior(covariance_, low_rank_);
  condition(Matrix(0, model_->basis_size()), work);

  const double deviation = work.factor.lower()(last, last);
  Matrix errors = deviation * rows.columns.row(last);
  const Matrix missed = errors.rightCols(model_->basis_size());
  double leverage = 0.0;
  if (missed.size() > 0) {
    add_matmul(errors.leftCols(outputs), missed, trend_.coefficients, -1.0);
    leverage = std::min(matmul(missed, trend_.root).squaredNorm() / (deviation * deviation), 0.99);
  }
  work.mean = observed - errors.leftCols(outputs) / (1.0 - leverage);
  work.covariance.setConstant(1, 1, deviation * deviation / (1.0 - leverage));
}

std::pair<Matrix, Vector> NeighborPosterior::leave_one_out() const {
  std::pair<Matrix, Vector> out{Matrix(model_->size(), model_->outputs()), Vector(model_->size())};
  for_each(model_->size(), [&](Index place, Workspace& work) {
    left_out(place, work);
    out.first.row(model_->row_at(place)) = work.mean;
    out.second[model_->row_at(place)] = work.covariance(0, 0);
  });
  return out;
}

std::tuple<Vector, Vector, Matrix> NeighborPosterior::probe(Index count) const {
  count = std::clamp<Index>(count, 0, model_->size());
  Vector latent_variances(count), totals(count);
  Matrix errors(count, model_->outputs());
  for_each(count, [&](Index place, Workspace& work) {
    left_out(place, work);
    const Index last = work.rows.size() - 1;
    const MatrixView point = work.rows.points.middleRows(last, 1);
    Vector variances(2);
    covariance_.diagonal(point, variances.head(1));
    covariance_.cross(point, point, variances.tail(1));
    const double white = variances[0] - variances[1];
    const double noise = noise_variance_ + work.rows.known_noise[last] + white;
    totals[place] = work.covariance(0, 0);
    latent_variances[place] = std::max(totals[place] - noise, 0.0);
    errors.row(place) = work.rows.columns.row(last).head(model_->outputs());
  });
  return {latent_variances, totals, errors};
}

NeighborPosterior::Links NeighborPosterior::links_of(MatrixView points) const {
  const Index count = points.rows();
  Links links{shuffled_places(count), {}, Matrix(kLinkedPoints, count), Vector(count), {}};
  links.earlier.resize(links.order.size());
  Matrix ordered(count, points.cols()), mean;
  for (Index place = 0; place < count; ++place)
    ordered.row(place) = points.row(links.order[static_cast<std::size_t>(place)]);
  predict(ordered, mean, &links.variances);
  const Matrix locations = model_->locations_of(ordered);
  const PointTree tree(locations);
  for_each(count, [&](Index place, Workspace& work) {
    std::vector<PointTree::Hit> hits;
    tree.nearest(&locations(0, place), kLinkedPoints, place, hits);
    std::vector<Index>& earlier = links.earlier[static_cast<std::size_t>(place)];
    const auto last = static_cast<Index>(hits.size());
    Matrix group(last + 1, points.cols());
    for (const auto& hit : hits) {
      group.row(static_cast<Index>(earlier.size())) = ordered.row(hit.second);
      earlier.push_back(hit.second);
    }
    group.row(last) = ordered.row(place);
    model_->find(&locations(0, place), neighbors_, model_->size(), work.rows);
    values_at(group, work);

    // A variance that is all rounding has no correlations.
    Vector sizes(last + 1);
    covariance_.diagonal(group, sizes);
    sizes = (work.covariance.diagonal() + 1e-12 * sizes).cwiseSqrt().cwiseMax(1e-150);
    // These neighbours misjudge a point that lies beyond them, and this one hardly depends on it.
    for (Index i = 0; i < last; ++i)
      if (work.covariance(i, i) > kLinkSlack * links.variances[earlier.data()[i]])
        sizes[i] = kInfinity;
    Cholesky factor;
    factor.factor_with_jitter(last + 1, [&](MatrixSpan matrix) {
      for (Index j = 0; j <= last; ++j)
        for (Index i = j; i <= last; ++i)
          matrix(i, j) = i == j ? 1.0 + kLinkNugget : work.covariance(i, j) / (sizes[i] * sizes[j]);
    });
    Vector weights = Vector::Zero(factor.padded_size());
    weights[last] = -(links.new_parts[place] = factor.lower()(last, last));
    factor.solve_upper(weights);
    links.weights.col(place).head(last) = weights.head(last);
  });
  return links;
}

Matrix NeighborPosterior::covariance(MatrixView points) const {
  const Index count = points.rows();
  if (count == 0) return {};
  const Links links = links_of(points);
  Matrix root = Matrix::Identity(count, count);
  links.tie(root);
  for (Index place = 0; place < count; ++place)
    root.col(place) *= std::sqrt(links.variances[place]) / root.col(place).norm();
  Matrix ordered = lower_products(root.transpose());
  mirror_lower_triangle(ordered);
  ordered.diagonal() = links.variances;
  const Index* const order = links.order.data();
  for (Index j = 0; j < count; ++j)
    for (Index i = 0; i < count; ++i) root(order[i], order[j]) = ordered(i, j);
  return root;
}

Matrix NeighborPosterior::deviations(MatrixView points, Index count, std::uint64_t seed) const {
  Matrix draws(count, points.rows()), out(points.rows(), count);
  if (points.rows() == 0) return out;
  const Links links = links_of(points);
  Random random(mixed(seed));
  for (Index i = 0; i < draws.size(); ++i) draws(i) = random.normal();
  links.tie(draws);
  for (Index place = 0; place < points.rows(); ++place)
    out.row(links.order[static_cast<std::size_t>(place)]) =
        std::sqrt(links.variances[place]) * draws.col(place);
  return out;
}

}  // namespace gpfin
