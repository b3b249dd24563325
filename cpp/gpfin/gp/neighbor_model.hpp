#pragma once

#include <optional>

#include "gpfin/gp/likelihood.hpp"
#include "gpfin/numerics/point_tree.hpp"

namespace gpfin {

/// 0 to count - 1, in an order that looks random and is the same on every platform.
std::vector<Index> shuffled_places(Index count);

/// Observations in a random order, and the search for those near a point.
///
/// Any first part of that order covers the inputs thinly. So each row has earlier rows around it at
/// a distance that falls along the order, and Vecchia's likelihood sees every scale.
class NeighborModel {
 public:
  /// Distances are those between the inputs times `metric`, which has a row for each input.
  NeighborModel(const FactoredModel& model, Matrix metric);

  /// Some observations, and the memory for finding them. Each thread needs its own.
  struct ConditioningSet {
    std::vector<Index> places;
    /// A row for each place, and then any spare rows.
    Matrix points;
    /// The targets, then the trend's basis. Its rows are padded with zeros as a factor's are.
    Matrix columns;
    Vector known_noise;
    std::vector<std::vector<PointTree::Hit>> levels;

    Index size() const { return static_cast<Index>(places.size()); }
  };

  /// Chooses up to `count` of the first `before` places, to predict at the `location`.
  /// The place `skipped` is never among them.
  void find(const double* location, Index count, Index before, ConditioningSet& out,
            Index skipped = -1) const;

  /// Copies the observations at `out.places`.
  void gather(ConditioningSet& out, Index spare_rows = 0) const;

  /// A column for each point, in the space where distances are taken.
  Matrix locations_of(MatrixView points) const;
  const double* location(Index place) const { return &locations_(0, place); }

  Index size() const { return records_.cols(); }
  Index width() const { return metric_.rows(); }
  Index outputs() const { return outputs_; }
  Index basis_size() const { return records_.rows() - 1 - width() - outputs_; }
  /// The row of the observations as given.
  Index row_at(Index place) const { return rows_[static_cast<std::size_t>(place)]; }

  const KernelPtr kernel;
  const std::optional<Trend> trend;

 private:
  /// Whether most of the hits are nearer to the first than the point is.
  bool is_clump(const std::vector<PointTree::Hit>& hits) const;

  Matrix metric_;
  Vector origin_;
  Index outputs_;
  std::vector<Index> rows_;
  /// A column for each place: its inputs, targets, basis and known noise, side by side in memory.
  Matrix records_;
  Matrix locations_;
  std::optional<PointTree> tree_;
};

}  // namespace gpfin
