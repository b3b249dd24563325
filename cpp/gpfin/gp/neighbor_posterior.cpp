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
constexpr double kLinkNugget = 1e-6;

}  // namespace

struct NeighborPosterior::Local {
  NeighborModel::Neighborhood rows;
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
  Local local;
  for (Index place = 0; place < std::min(kJitterProbes, model_->size()); ++place) {
    left_out(place, local);
    jitter_ = std::max(jitter_, local.jitter);
  }
}

void NeighborPosterior::check(MatrixView points) const {
  require(points.cols() == model_->width(), "the points and the observed inputs differ in width");
  covariance_.check(points);
}

void NeighborPosterior::for_each(Index count,
                                 const std::function<void(Index, Local&)>& visit) const {
  const Index tasks = (count + kPointsInTask - 1) / kPointsInTask;
  share_tasks(tasks, tasks, [&](Index task, Matrix&) {
    Local local;
    for (Index at = task * kPointsInTask; at < std::min(count, (task + 1) * kPointsInTask); ++at)
      visit(at, local);
  });
}

void NeighborPosterior::values_at(MatrixView points, Local& local) const {
  model_->gather(local.rows, points.rows());
  local.rows.points.bottomRows(points.rows()) = points;
  local.set_prior(covariance_, low_rank_);
  condition(model_->trend ? model_->trend->basis(points) : Matrix(), local);
}

void NeighborPosterior::condition(Matrix basis, Local& local) const {
  NeighborModel::Neighborhood& rows = local.rows;
  const Index known = rows.size(), count = local.joint.rows() - known;
  const Index outputs = model_->outputs(), functions = model_->basis_size();
  // The trend's basis is predicted as the targets are. What is missed of it is left to the trend.
  Matrix predicted = Matrix::Zero(count, outputs + functions);
  if (low_rank_) {
    const Matrix means = low_rank_->inform(rows, local.cross, local.joint);
    rows.columns.topRows(known) -= means.topRows(known);
    predicted = means.bottomRows(count);
  }
  local.jitter = local.factor.factor_with_jitter(known, [&](MatrixSpan matrix) {
    for (Index j = 0; j < known; ++j) {
      std::copy_n(&local.joint(j, j), known - j, &matrix(j, j));
      matrix(j, j) += noise_variance_ + rows.known_noise[j];
    }
  });
  for (Index k = 0; k < rows.columns.cols(); ++k) local.factor.solve_lower(rows.columns.col(k));
  local.whitened.setZero(rows.columns.rows(), count);
  local.covariance.setZero(count, count);
  for (Index i = 0; i < count; ++i) {
    auto whitened = local.whitened.col(i);
    whitened.head(known) = local.joint.row(known + i).head(known);
    local.factor.solve_lower(whitened);
    for (Index k = 0; k < predicted.cols(); ++k)
      predicted(i, k) += whitened.dot(rows.columns.col(k));
    for (Index j = 0; j <= i; ++j)
      local.covariance(i, j) =
          local.joint(known + i, known + j) - whitened.dot(local.whitened.col(j));
  }
  local.mean = predicted.leftCols(outputs);
  if (functions > 0) {
    basis -= predicted.rightCols(functions);
    add_matmul(local.mean, basis, trend_.coefficients);
    add_lower_products(local.covariance, matmul(basis, trend_.root));
  }
  for (Index i = 0; i < count; ++i) local.covariance(i, i) = std::max(local.covariance(i, i), 0.0);
}

void NeighborPosterior::predict(MatrixView points, Matrix& mean, Vector* variance) const {
  const Matrix locations = model_->locations_of(points);
  mean.resize(points.rows(), model_->outputs());
  if (variance != nullptr) variance->resize(points.rows());
  for_each(points.rows(), [&](Index i, Local& local) {
    model_->find(&locations(0, i), neighbors_, model_->size(), local.rows);
    values_at(points.middleRows(i, 1), local);
    mean.row(i) = local.mean;
    if (variance != nullptr) (*variance)[i] = local.covariance(0, 0);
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
  for_each(points.rows(), [&](Index at, Local& local) {
    const Vector z = points.row(at);
    model_->find(&locations(0, at), neighbors_, model_->size(), local.rows);
    model_->gather(local.rows, d);
    for (Index k = 0; k < d; ++k) local.rows.points.col(k).tail(d).setConstant(z[k]);
    local.set_prior(covariance_, low_rank_);
    // The slopes take the place of those last rows.
    const Index known = local.rows.size();
    const auto set_slopes = [&](const Matrix& x, Index count, Matrix& out) {
      for (Index i = 0; i < count; ++i) {
        const double one = 1.0;
        std::fill_n(&out(known, i), d, 0.0);
        const Tile pair{x.data() + i, x.rows(), 1, z.data(), 1, 1, false};
        covariance_.kernel->add_input_gradient(parameters, pair, &one, &out(known, i));
      }
    };
    set_slopes(local.rows.points, known, local.joint);
    if (low_rank_) set_slopes(low_rank_->points(), low_rank_->points().rows(), local.cross);
    const Tile itself{z.data(), 1, 1, z.data(), 1, 1, false};
    for (Index k = 0; k < d && variance != nullptr; ++k)
      local.joint(known + k, known + k) = covariance_.kernel->slope_variance(parameters, itself, k);
    condition(basis, local);
    for (Index i = 0; i < local.mean.size(); ++i) mean(at, i) = local.mean(i);
    if (variance != nullptr) variance->row(at) = local.covariance.diagonal();
  });
}

void NeighborPosterior::left_out(Index place, Local& local) const {
  // The row comes last among its neighbours, so that the low-rank part leaves it out too.
  NeighborModel::Neighborhood& rows = local.rows;
  model_->find(model_->location(place), neighbors_, model_->size(), rows, place);
  rows.places.push_back(place);
  model_->gather(rows);
  const Index last = rows.size() - 1, outputs = model_->outputs();
  const Matrix observed = rows.columns.row(last).head(outputs);
  local.set_prior(covariance_, low_rank_);
  condition(Matrix(0, model_->basis_size()), local);

  const double deviation = local.factor.lower()(last, last);
  Matrix errors = deviation * rows.columns.row(last);
  const Matrix missed = errors.rightCols(model_->basis_size());
  double leverage = 0.0;
  if (missed.size() > 0) {
    add_matmul(errors.leftCols(outputs), missed, trend_.coefficients, -1.0);
    leverage = std::min(matmul(missed, trend_.root).squaredNorm() / (deviation * deviation), 0.99);
  }
  local.mean = observed - errors.leftCols(outputs) / (1.0 - leverage);
  local.covariance.setConstant(1, 1, deviation * deviation / (1.0 - leverage));
}

std::pair<Matrix, Vector> NeighborPosterior::leave_one_out() const {
  std::pair<Matrix, Vector> out{Matrix(model_->size(), model_->outputs()), Vector(model_->size())};
  for_each(model_->size(), [&](Index place, Local& local) {
    left_out(place, local);
    out.first.row(model_->row_at(place)) = local.mean;
    out.second[model_->row_at(place)] = local.covariance(0, 0);
  });
  return out;
}

std::tuple<Vector, Vector, Matrix> NeighborPosterior::probe(Index count) const {
  count = std::clamp<Index>(count, 0, model_->size());
  Vector doubts(count), totals(count);
  Matrix errors(count, model_->outputs());
  for_each(count, [&](Index place, Local& local) {
    left_out(place, local);
    const Index last = local.rows.size() - 1;
    const MatrixView point = local.rows.points.middleRows(last, 1);
    Vector variances(2);
    covariance_.diagonal(point, variances.head(1));
    covariance_.cross(point, point, variances.tail(1));
    const double white = variances[0] - variances[1];
    const double noise = noise_variance_ + local.rows.known_noise[last] + white;
    totals[place] = local.covariance(0, 0);
    doubts[place] = std::max(totals[place] - noise, 0.0);
    errors.row(place) = local.rows.columns.row(last).head(model_->outputs());
  });
  return {doubts, totals, errors};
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
  for_each(count, [&](Index place, Local& local) {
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
    model_->find(&locations(0, place), neighbors_, model_->size(), local.rows);
    values_at(group, local);

    // A variance that is all rounding has no correlations.
    Vector sizes(last + 1);
    covariance_.diagonal(group, sizes);
    sizes = (local.covariance.diagonal() + 1e-12 * sizes).cwiseSqrt().cwiseMax(1e-150);
    Cholesky factor;
    factor.factor_with_jitter(last + 1, [&](MatrixSpan matrix) {
      for (Index j = 0; j <= last; ++j)
        for (Index i = j; i <= last; ++i)
          matrix(i, j) =
              i == j ? 1.0 + kLinkNugget : local.covariance(i, j) / (sizes[i] * sizes[j]);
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
