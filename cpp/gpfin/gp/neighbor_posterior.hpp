#pragma once

#include <tuple>

#include "gpfin/gp/low_rank.hpp"
#include "gpfin/gp/neighbor_evidence.hpp"

namespace gpfin {

/// The function at each point, given its neighbours among the observations. Its methods are as
/// `Posterior`'s. It never changes, so threads can share it.
class NeighborPosterior {
 public:
  /// Any `inducing` points add a low-rank part.
  NeighborPosterior(std::shared_ptr<const NeighborModel> model, const Vector& theta,
                    Index neighbors, TrendFit trend, Matrix inducing);

  void check(MatrixView points) const;
  void predict(MatrixView points, Matrix& mean, Vector* variance) const;
  void slopes(MatrixView points, Matrix& mean, Matrix* variance) const;
  std::pair<Matrix, Vector> leave_one_out() const;

  /// Leaves out each of the first `count` places in turn. Returns for each the variance of the
  /// function, that of the observation, and each output's error in standard deviations.
  std::tuple<Vector, Vector, Matrix> probe(Index count) const;

  /// Each point is tied to the nearest of the points before it, in a random order.
  Matrix covariance(MatrixView points) const;

  /// Draws of the function less its mean, tied in the same way, with a column for each.
  Matrix deviations(MatrixView points, Index count, std::uint64_t seed) const;

  const Matrix& coefficients() const { return trend_.coefficients; }

  /// What a few neighbourhoods needed on their diagonal in order to factor.
  double jitter() const { return jitter_; }

 private:
  struct Workspace;
  struct Links;

  /// Calls `visit` with each number below `count`, and the memory of its thread.
  void for_each(Index count, const std::function<void(Index, Workspace&)>& visit) const;

  /// Gathers the neighbours, and conditions the function's values at `points` on them.
  void values_at(MatrixView points, Workspace& work) const;
  void left_out(Index place, Workspace& work) const;

  /// Conditions the quantities whose prior is in `work`, and whose trend has this basis.
  void condition(Matrix basis, Workspace& work) const;

  Links links_of(MatrixView points) const;

  std::shared_ptr<const NeighborModel> model_;
  Covariance covariance_;
  double noise_variance_, jitter_ = 0.0;
  Index neighbors_;
  TrendFit trend_;
  std::optional<LowRankPart> low_rank_;
};

}  // namespace gpfin
