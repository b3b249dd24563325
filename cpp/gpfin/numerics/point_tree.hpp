#pragma once

#include <utility>
#include <vector>

#include "gpfin/numerics/types.hpp"

namespace gpfin {

/// A k-d tree, which finds the nearest of the points that come before some place in their order.
class PointTree {
 public:
  /// A squared distance, and a point's place.
  using Hit = std::pair<double, Index>;

  /// Points are columns.
  explicit PointTree(const Matrix& points);

  /// Finds up to `count` of the first `before` points, with the nearest first.
  void nearest(const double* query, Index count, Index before, std::vector<Hit>& hits) const;

 private:
  struct Node {
    Index begin, end;
    Index earliest = 0;  ///< The least place under it.
    Index axis = 0;
    /// Along the axis, the left child ends at `low` and the right one begins at `high`.
    double low = 0.0, high = 0.0;
    std::size_t right = 0;  ///< Zero for a leaf. The left child follows its parent.
  };
  struct Query;

  void split(const Matrix& points, std::vector<Hit>& keys, Index begin, Index end);
  void search(std::size_t node, double distance, Query& query) const;
  void scan(const Node& leaf, Query& query) const;

  Index leaf_size_;
  std::vector<Node> nodes_;
  std::vector<Index> places_;  ///< Leaf by leaf, and ascending within each.
  Matrix sorted_;              ///< In that order; each leaf holds one axis after another.
};

}  // namespace gpfin
