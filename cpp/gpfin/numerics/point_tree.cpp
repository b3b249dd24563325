#include "gpfin/numerics/point_tree.hpp"

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/simd.hpp"

namespace gpfin {
namespace {

// With many axes little can be pruned, and long leaves are quicker to scan.
constexpr Index kShortestLeaf = 32, kLongestLeaf = 192, kLeafPointsPerAxis = 16;
constexpr Index kPointsToJudgeAxis = 64, kScanBlock = 16;

}  // namespace

struct PointTree::Query {
  const double* point;
  Index count, before;
  std::vector<Hit>& hits;
  std::vector<double> offsets;  ///< From the present node's box, along each axis.
  double bound = kInfinity;     ///< No point at this distance or more is needed.

  void keep_nearest() {
    std::nth_element(hits.begin(), hits.begin() + count - 1, hits.end());
    hits.resize(static_cast<std::size_t>(count));
    bound = hits.back().first;
  }
};

PointTree::PointTree(const Matrix& points)
    : leaf_size_(std::clamp(kLeafPointsPerAxis * points.rows(), kShortestLeaf, kLongestLeaf)),
      sorted_(Matrix::Zero(points.rows(), points.cols() + kScanBlock)) {
  require(points.size() > 0 && points.allFinite(), "a tree needs finite points");
  std::vector<Hit> keys;
  for (Index place = 0; place < points.cols(); ++place) keys.emplace_back(0.0, place);
  split(points, keys, 0, points.cols());
}

void PointTree::split(const Matrix& points, std::vector<Hit>& keys, Index begin, Index end) {
  const std::size_t at = nodes_.size();
  nodes_.push_back({begin, end});
  Hit *const first = keys.data() + begin, *const last = keys.data() + end;
  const Index size = end - begin, axes = points.rows();
  if (size <= leaf_size_) {
    for (Hit* key = first; key < last; ++key) places_.push_back(key->second);
    Index* const places = places_.data() + begin;
    std::sort(places, places + size);
    for (Index i = 0; i < size; ++i)
      for (Index k = 0; k < axes; ++k) sorted_(begin * axes + k * size + i) = points(k, places[i]);
    nodes_[at].earliest = places[0];
    return;
  }
  if (size > 64 * leaf_size_) poll_interrupt();
  Index axis = 0;
  double widest = -1.0;
  for (Index k = 0; k < axes; ++k) {
    double sum = 0.0, squares = 0.0, count = 0.0;
    for (Index i = 0; i < size; i += 1 + size / kPointsToJudgeAxis, ++count) {
      const double offset = points(k, first[i].second) - points(k, first->second);
      sum += offset;
      squares += offset * offset;
    }
    if (const double spread = squares - sum * sum / count; spread > widest) {
      widest = spread;
      axis = k;
    }
  }
  for (Hit* key = first; key < last; ++key) key->first = points(axis, key->second);
  Hit* const middle = first + size / 2;
  std::nth_element(first, middle, last);
  nodes_[at].axis = axis;
  nodes_[at].low = std::max_element(first, middle)->first;
  nodes_[at].high = middle->first;
  split(points, keys, begin, begin + size / 2);
  const std::size_t right = nodes_[at].right = nodes_.size();
  split(points, keys, begin + size / 2, end);
  nodes_[at].earliest = std::min(nodes_[at + 1].earliest, nodes_[right].earliest);
}

void PointTree::nearest(const double* point, Index count, Index before,
                        std::vector<Hit>& hits) const {
  hits.clear();
  if (count <= 0) return;
  Query query{point, count, before, hits,
              std::vector<double>(static_cast<std::size_t>(sorted_.rows()))};
  search(0, 0.0, query);
  if (static_cast<Index>(hits.size()) > count) query.keep_nearest();
  std::sort(hits.begin(), hits.end());
}

void PointTree::search(std::size_t at, double distance, Query& query) const {
  const Node& node = nodes_[at];
  if (node.earliest >= query.before || distance >= query.bound) return;
  if (node.right == 0) return scan(node, query);
  const double past_left = query.point[node.axis] - node.low;
  const double short_of_right = node.high - query.point[node.axis];
  const bool leftward = past_left <= short_of_right;
  double& offset = query.offsets[static_cast<std::size_t>(node.axis)];
  const double kept = offset;
  for (const bool left : {leftward, !leftward}) {
    offset = std::max(kept, left ? past_left : short_of_right);
    search(left ? at + 1 : node.right, distance + (offset - kept) * (offset + kept), query);
  }
  offset = kept;
}

void PointTree::scan(const Node& leaf, Query& query) const {
  const Index size = leaf.end - leaf.begin;
  const Index* const places = places_.data() + leaf.begin;
  const Index count = places[size - 1] < query.before
                          ? size
                          : std::lower_bound(places, places + size, query.before) - places;
  // The last block may read past the leaf, into the next one or the spare columns.
  double distances[kLongestLeaf + kScanBlock];
  for (Index i = 0; i < count; i += kScanBlock) {
    using namespace simd;
    Pack sums[kScanBlock / kWidth];
    for (Pack& sum : sums) sum = broadcast(0.0);
    const double* along = sorted_.data() + leaf.begin * sorted_.rows() + i;
    for (Index k = 0; k < sorted_.rows(); ++k, along += size)
      for (Index p = 0; p < kScanBlock / kWidth; ++p) {
        const Pack difference = sub(load(along + p * kWidth), broadcast(query.point[k]));
        sums[p] = fma(difference, difference, sums[p]);
      }
    for (Index p = 0; p < kScanBlock / kWidth; ++p) store(distances + i + p * kWidth, sums[p]);
  }
  // Whether a point is near enough is hard to foresee, so it is found without a branch.
  const double bound = query.bound;
  Index close[kLongestLeaf], kept = 0;
  for (Index i = 0; i < count; ++i) {
    close[kept] = i;
    kept += distances[i] < bound;
  }
  for (Index at = 0; at < kept; ++at)
    query.hits.emplace_back(distances[close[at]], places[close[at]]);
  const auto found = static_cast<Index>(query.hits.size());
  if (found >= (bound == kInfinity ? query.count : query.count * 3 / 2 + 1)) query.keep_nearest();
}

}  // namespace gpfin
