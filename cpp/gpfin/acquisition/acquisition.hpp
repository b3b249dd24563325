#pragma once

#include "gpfin/gp/posterior.hpp"

namespace gpfin {

/// How much a point is worth evaluating next; higher is better. An acquisition may own working
/// memory, so it serves one thread.
class Acquisition {
 public:
  /// The posterior must outlive the acquisition.
  explicit Acquisition(const Posterior& posterior) : posterior_(posterior) {}
  virtual ~Acquisition() = default;

  /// The score of each row.
  virtual void score(MatrixView points, Vector& scores) = 0;

  virtual double score_with_gradient(const Vector& point, Vector& gradient) = 0;

  const Posterior& posterior() const { return posterior_; }

 private:
  const Posterior& posterior_;
};

}  // namespace gpfin
