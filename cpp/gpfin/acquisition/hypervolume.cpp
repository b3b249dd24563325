#include "gpfin/acquisition/hypervolume.hpp"

#include <cmath>
#include <utility>

#include "gpfin/acquisition/improvement.hpp"
#include "gpfin/numerics/selection.hpp"

namespace gpfin {
namespace {

// A box counts unless its logarithm is this far below that of the largest.
constexpr double kNegligible = 30.0;

const Posterior& first_of(const std::vector<const Posterior*>& posteriors) {
  require(posteriors.size() >= 2 && static_cast<Index>(posteriors.size()) <= kMostObjectives,
          "a hypervolume needs from two to four objectives");
  for (const Posterior* each : posteriors)
    require(each != nullptr && each->model().x.cols() == posteriors[0]->model().x.cols(),
            "a hypervolume needs posteriors with the same inputs");
  return *posteriors[0];
}

}  // namespace

std::vector<Index> pareto_front(const Matrix& losses) {
  require(losses.cols() > 0, "there must be an objective");
  const Matrix points = losses.transpose();
  const Index size = points.rows();
  const auto begin = [&](Index i) { return points.data() + i * size; };
  std::vector<Index> order, kept;
  for (Index i = 0; i < points.cols(); ++i)
    if (points.col(i).allFinite()) order.push_back(i);
  // In this order, only an earlier row can dominate a row.
  std::sort(order.begin(), order.end(), [&](Index a, Index b) {
    return std::lexicographical_compare(begin(a), begin(a + 1), begin(b), begin(b + 1));
  });
  for (const Index row : order) {
    const auto dominates = [&](Index other) {
      return std::equal(begin(other), begin(other + 1), begin(row), std::less_equal()) &&
             !std::equal(begin(other), begin(other + 1), begin(row));
    };
    // Of one or two objectives, the last that was kept dominates whatever any of them does.
    const auto rivals = size > 2 || kept.empty() ? kept.rend() : kept.rbegin() + 1;
    if (std::none_of(kept.rbegin(), rivals, dominates)) kept.push_back(row);
  }
  std::sort(kept.begin(), kept.end());
  return kept;
}

LogHypervolumeImprovement::LogHypervolumeImprovement(std::vector<const Posterior*> posteriors,
                                                     const Matrix& values, const Vector& reference)
    : Acquisition(first_of(posteriors)), posteriors_(std::move(posteriors)) {
  require(values.cols() == static_cast<Index>(posteriors_.size()) &&
              reference.size() == values.cols() && values.allFinite() && reference.allFinite(),
          "a hypervolume needs a finite value of each objective");
  for (const Posterior* each : posteriors_) probes_.emplace_back(*each);
  std::vector<Index> front;
  for (const Index row : pareto_front(values))
    if ((values.row(row).transpose().array() < reference.array()).all()) front.push_back(row);
  split_into_boxes(rows_of(values, front), reference);
  logs_.assign(static_cast<std::size_t>(edges_.size()), {-kInfinity, 0.0, 0.0});
  gains_.assign(logs_.size(), 0.0);
  sizes_.resize(boxes_.size());
}

void LogHypervolumeImprovement::split_into_boxes(const Matrix& front, const Vector& reference) {
  const auto count = static_cast<std::size_t>(front.rows()), objectives = posteriors_.size();
  edges_.resize(front.rows() + 2, front.cols());
  std::vector<std::array<int, kMostObjectives>> corners(count);
  Box whole{};
  for (std::size_t j = 0; j < objectives; ++j) {
    const auto column = static_cast<Index>(j);
    int place = whole.lower[j] = static_cast<int>(column * edges_.rows());
    edges_(place) = -kInfinity;
    for (const Index row : rising_order(front.col(column))) {
      edges_(++place) = front(row, column);
      corners[static_cast<std::size_t>(row)][j] = place;
    }
    edges_(whole.upper[j] = ++place) = reference[column];
  }
  // Sweep along the first objective. A point closes the boxes that it reaches into, and what it
  // leaves of them goes on as new boxes. Those that fit together are joined, to keep them few.
  std::sort(corners.begin(), corners.end());
  std::vector<Box> open{whole}, pieces;
  const auto joined = [&](Box& box, const Box& piece, std::size_t along) {
    for (std::size_t j = 0; j < objectives; ++j)
      if (j != along && (box.lower[j] != piece.lower[j] || box.upper[j] != piece.upper[j]))
        return false;
    if (box.upper[along] != piece.lower[along] && box.lower[along] != piece.upper[along])
      return false;
    box.lower[along] = std::min(box.lower[along], piece.lower[along]);
    box.upper[along] = std::max(box.upper[along], piece.upper[along]);
    return true;
  };
  const auto add_piece = [&](Box piece) {
    for (std::size_t at = pieces.size(); at-- > 0;)
      for (std::size_t along = 1; along < objectives; ++along)
        if (joined(piece, pieces[at], along)) {
          pieces.erase(pieces.begin() + static_cast<std::ptrdiff_t>(at));
          break;
        }
    pieces.push_back(piece);
  };
  for (const auto& corner : corners) {
    const auto untouched = [&](const Box& box) {
      for (std::size_t j = 1; j < objectives; ++j)
        if (box.upper[j] <= corner[j]) return true;
      return false;
    };
    const auto reached = std::stable_partition(open.begin(), open.end(), untouched);
    pieces.clear();
    for (auto box = reached; box != open.end(); ++box) {
      boxes_.push_back(*box);
      boxes_.back().upper[0] = box->lower[0] = corner[0];
      for (std::size_t j = 1; j < objectives; ++j) {
        if (box->lower[j] >= corner[j]) continue;
        Box piece = *box;
        piece.upper[j] = box->lower[j] = corner[j];
        add_piece(piece);
      }
    }
    open.erase(reached, open.end());
    open.insert(open.end(), pieces.begin(), pieces.end());
  }
  boxes_.insert(boxes_.end(), open.begin(), open.end());
}

double LogHypervolumeImprovement::at(const Vector& means, const Vector& variances,
                                     MomentScore* slopes) {
  // With I(t) the expected improvement on t, a box adds the product of I(upper) - I(lower) over the
  // objectives. The sums are over the largest product of the I(upper), since any may underflow.
  const std::size_t objectives = posteriors_.size();
  for (Index j = 0; j < edges_.cols(); ++j)
    for (Index i = 1; i < edges_.rows(); ++i) {
      const auto place = static_cast<std::size_t>(j * edges_.rows() + i);
      logs_[place] = log_expected_improvement(means[j], variances[j], edges_(i, j));
      gains_[place] = std::exp(logs_[place].value);
    }
  const auto log_at = [&](int place) -> const MomentScore& {
    return logs_[static_cast<std::size_t>(place)];
  };
  double scale = -kInfinity, total = 0.0;
  for (std::size_t b = 0; b < boxes_.size(); ++b) {
    sizes_[b] = 0.0;
    for (std::size_t j = 0; j < objectives; ++j) sizes_[b] += log_at(boxes_[b].upper[j]).value;
    scale = std::max(scale, sizes_[b]);
  }
  if (slopes != nullptr) std::fill_n(slopes, objectives, MomentScore{0.0, 0.0, 0.0});
  for (std::size_t b = 0; b < boxes_.size(); ++b) {
    if (sizes_[b] < scale - kNegligible) continue;
    const auto& [lower, upper] = boxes_[b];
    double part = std::exp(sizes_[b] - scale), lost[kMostObjectives];
    for (std::size_t j = 0; j < objectives; ++j) {
      const double top = gains_[static_cast<std::size_t>(upper[j])];
      lost[j] = top > 1e-200 ? gains_[static_cast<std::size_t>(lower[j])] / top
                             : std::exp(log_at(lower[j]).value - log_at(upper[j]).value);
      part *= std::max(1.0 - lost[j], 0.0);
    }
    total += part;
    for (std::size_t j = 0; j < objectives && slopes != nullptr && part > 0.0; ++j) {
      const MomentScore &low = log_at(lower[j]), &high = log_at(upper[j]);
      const double others = part / (1.0 - lost[j]);
      slopes[j].by_mean += others * (high.by_mean - lost[j] * low.by_mean);
      slopes[j].by_variance += others * (high.by_variance - lost[j] * low.by_variance);
    }
  }
  total = std::max(total, 1e-300);
  for (std::size_t j = 0; j < objectives && slopes != nullptr; ++j) {
    slopes[j].by_mean /= total;
    slopes[j].by_variance /= total;
  }
  return scale + std::log(total);
}

void LogHypervolumeImprovement::score(MatrixView points, Vector& scores) {
  Matrix means(edges_.cols(), points.rows()), variances = means, mean;
  Index j = 0;
  for (const Posterior* each : posteriors_) {
    each->predict(points, mean, &scores);
    means.row(j) = mean.col(0);
    variances.row(j++) = scores;
  }
  for (Index i = 0; i < scores.size(); ++i) scores[i] = at(means.col(i), variances.col(i), nullptr);
}

double LogHypervolumeImprovement::score_with_gradient(const Vector& point, Vector& gradient) {
  Vector means(edges_.cols()), variances(edges_.cols()), part;
  Index j = 0;
  for (PointPosterior& probe : probes_) {
    probe.move_to(point);
    means[j] = probe.mean();
    variances[j++] = probe.variance();
  }
  MomentScore slopes[kMostObjectives];
  const double value = at(means, variances, slopes);
  gradient.setZero(point.size());
  const MomentScore* slope = slopes;
  for (PointPosterior& probe : probes_) {
    probe.gradient(slope->by_mean, probe.variance() < kSmallestVariance ? 0.0 : slope->by_variance,
                   part);
    gradient += part;
    ++slope;
  }
  return value;
}

}  // namespace gpfin
