#pragma once

#include <array>
#include <vector>

#include "gpfin/acquisition/acquisition.hpp"

namespace gpfin {

/// The boxes of a front grow as a power of its size, and that power with the objectives.
inline constexpr Index kMostObjectives = 4;

/// The rows of `losses` that no other row dominates, in order. One row dominates another if it is
/// no higher in any column, and lower in one. Rows that are not finite are left out.
std::vector<Index> pareto_front(const Matrix& losses);

/// The log of the expected growth of the volume that a front dominates, up to a reference corner.
/// The posteriors are independent, and the expectation is exact.
class LogHypervolumeImprovement final : public Acquisition {
 public:
  /// `values` has a row for each feasible point, dominated or not, and a column for each
  /// posterior. The posteriors must outlive it.
  LogHypervolumeImprovement(std::vector<const Posterior*> posteriors, const Matrix& values,
                            const Vector& reference);

  void score(MatrixView points, Vector& scores) override;
  bool differentiable() const override { return true; }
  double score_with_gradient(const Vector& point, Vector& gradient) override;

 private:
  /// Its sides, as places among the `edges_` of all the objectives, one after another.
  struct Box {
    std::array<int, kMostObjectives> lower, upper;
  };

  void split_into_boxes(const Matrix& front, const Vector& reference);
  /// The score, from these moments of each objective. If `slopes` is not null, it gets the
  /// derivatives in those moments.
  double at(const Vector& means, const Vector& variances, MomentScore* slopes);

  std::vector<const Posterior*> posteriors_;
  std::vector<PointPosterior> probes_;
  /// For each objective: minus infinity, the front's values in order, and the reference.
  Matrix edges_;
  std::vector<Box> boxes_;  ///< They fill what is not yet dominated, and do not overlap.
  /// At each edge, the log expected improvement on it, and that improvement.
  std::vector<MomentScore> logs_;
  std::vector<double> gains_, sizes_;
};

}  // namespace gpfin
