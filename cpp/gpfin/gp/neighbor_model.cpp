#include "gpfin/gp/neighbor_model.hpp"

#include <numeric>

#include "gpfin/numerics/products.hpp"
#include "gpfin/numerics/random.hpp"

namespace gpfin {
namespace {

/// Each level of a spread neighbourhood is drawn from this many times fewer rows than the last.
constexpr Index kThinning = 4;

}  // namespace

std::vector<Index> shuffled_places(Index count) {
  std::vector<Index> places(static_cast<std::size_t>(count));
  std::iota(places.begin(), places.end(), 0);
  Random random(1);
  for (std::size_t left = places.size(); left > 1; --left)
    std::swap(places[left - 1],
              places[static_cast<std::size_t>(random.uniform() * static_cast<double>(left))]);
  return places;
}

NeighborModel::NeighborModel(const FactoredModel& model, Matrix metric)
    : kernel(model.covariance.kernel),
      trend(model.trend),
      metric_(std::move(metric)),
      origin_(model.x.row(0)),
      outputs_(model.y.cols()),
      rows_(shuffled_places(model.x.rows())) {
  require(metric_.rows() == model.x.cols() && metric_.cols() > 0 && metric_.allFinite(),
          "the metric must be finite, with a row for each input");
  const Index n = model.x.rows();
  const Matrix basis = trend ? trend->basis(model.x) : Matrix(n, 0);
  const Matrix given = locations_of(model.x);
  records_.resize(width() + outputs_ + basis.cols() + 1, n);
  locations_.resize(given.rows(), n);
  for (Index place = 0; place < n; ++place) {
    const Index row = row_at(place);
    double* record = &records_(0, place);
    for (const Matrix* part : {&model.x, &model.y, &basis})
      for (Index k = 0; k < part->cols(); ++k) *record++ = (*part)(row, k);
    *record = model.known_noise.size() > 0 ? model.known_noise[row] : 0.0;
    std::copy_n(&given(0, row), given.rows(), &locations_(0, place));
  }
  tree_.emplace(locations_);
}

Matrix NeighborModel::locations_of(MatrixView points) const {
  // Each is summed by itself, so that it does not depend on which points are asked for together.
  Matrix out = Matrix::Zero(metric_.cols(), points.rows());
  for (Index axis = 0; axis < metric_.cols(); ++axis)
    for (Index k = 0; k < width(); ++k)
      for (Index i = 0; i < points.rows() && metric_(k, axis) != 0.0; ++i)
        out(axis, i) += (points(i, k) - origin_[k]) * metric_(k, axis);
  // Further out all distances are alike, and their squares could overflow.
  return out.cwiseMin(1e100).cwiseMax(-1e100);
}

bool NeighborModel::is_clump(const std::vector<PointTree::Hit>& hits) const {
  if (hits.size() <= 2) return false;
  const auto [reach, nearest] = hits.front();
  std::size_t inside = 0;
  for (const auto& hit : hits) {
    double distance = 0.0;
    for (Index k = 0; k < locations_.rows(); ++k) {
      const double difference = locations_(k, hit.second) - locations_(k, nearest);
      distance += difference * difference;
    }
    inside += distance <= reach;
  }
  return 2 * inside > hits.size();
}

void NeighborModel::find(const double* location, Index count, Index before, ConditioningSet& out,
                         Index skipped) const {
  // Seen from across a gap, or from beside many copies of one point, the nearest rows are a clump
  // that says little. Then thinner sets of rows are searched too, until they reach around.
  std::size_t levels = 0;
  do {
    if (out.levels.size() == levels) out.levels.emplace_back();
    auto& hits = out.levels[levels++];
    tree_->nearest(location, count + (skipped >= 0 && skipped < before), before, hits);
    hits.erase(std::remove_if(hits.begin(), hits.end(),
                              [=](const PointTree::Hit& hit) { return hit.second == skipped; }),
               hits.end());
    before /= kThinning;
  } while (2 * before > count && is_clump(out.levels[levels - 1]));

  // Each thinner level gives its share from all over its reach, and the nearest rows fill the rest.
  out.places.clear();
  const auto take = [&](const std::vector<PointTree::Hit>& hits, std::size_t step) {
    for (std::size_t rank = step / 2; rank < hits.size() && out.size() < count; rank += step) {
      const Index place = hits[rank].second;
      if (levels == 1 || std::count(out.places.begin(), out.places.end(), place) == 0)
        out.places.push_back(place);
    }
  };
  for (std::size_t level = levels - 1; level > 0; --level) take(out.levels[level], levels + 1);
  take(out.levels[0], 1);
}

void NeighborModel::gather(ConditioningSet& out, Index spare_rows) const {
  const Index count = out.size(), columns = outputs_ + basis_size();
  out.points.resize(count + spare_rows, width());
  out.columns.setZero(small::padded(count), columns);
  out.known_noise.resize(count);
  for (Index i = 0; i < count; ++i) {
    const double* record = &records_(0, out.places[static_cast<std::size_t>(i)]);
    for (Index k = 0; k < width(); ++k) out.points(i, k) = *record++;
    for (Index k = 0; k < columns; ++k) out.columns(i, k) = *record++;
    out.known_noise[i] = *record;
  }
}

}  // namespace gpfin
