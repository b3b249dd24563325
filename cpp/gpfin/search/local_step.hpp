#pragma once

#include "gpfin/acquisition/acquisition.hpp"
#include "gpfin/search/local_model.hpp"
#include "gpfin/search/neighbourhood.hpp"

namespace gpfin {

/// The log of the expected improvement on the incumbent, by a model of its neighbourhood alone.
/// The score falls away beyond the neighbourhood's reach.
class LocalImprovement final : public Acquisition {
 public:
  /// `global` is the posterior over the whole space, and must outlive the acquisition. `pending`
  /// has the inputs of the points under way.
  LocalImprovement(const Posterior& global, Neighbourhood neighbourhood, const Matrix& pending);

  void score(MatrixView points, Vector& scores) override;
  bool differentiable() const override { return true; }
  double score_with_gradient(const Vector& point, Vector& gradient) override;

  /// By how many of its deviations the model expects a point to fall short of an improvement.
  double shortfall(const Vector& point);

  /// The neighbourhood, as `maximize_nearby` takes it.
  const Matrix& shape() const { return neighbourhood_.shape; }

 private:
  void condition(const Vector& values);
  void fantasize(const Matrix& pending, Vector values);
  double score_at(const Vector& point, Vector* gradient);
  void kernel_at(const Vector& z);

  Neighbourhood neighbourhood_;
  ValleyKernel kernel_;
  Matrix z_;  ///< Of the neighbours, then of any pending points near them.
  Vector squares_, alpha_, at_centre_;
  double mean_ = 0.0, variance_ = 0.0;  ///< At the point that was scored last.
  double threshold_ = 0.0;              ///< On a value less the incumbent's.
  Cholesky cholesky_;
  Vector point_z_, dots_, column_, roughs_, slopes_, weights_, by_z_;
};

}  // namespace gpfin
