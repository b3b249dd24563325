#include "gpfin/acquisition/search.hpp"

#include <cmath>

#include "gpfin/numerics/quasi_newton.hpp"
#include "gpfin/numerics/random.hpp"

namespace gpfin {
namespace {

constexpr double kWorst = -kInfinity;
constexpr Index kNearIncumbent = 24;  // Candidates scattered around the incumbent.
constexpr Index kScanAllUpTo = 32;    // Longer discrete axes are scanned in doubling steps.
constexpr int kMaxRounds = 8;         // Of continuous and discrete steps in turn.
constexpr double kSamePoint = 1e-9;   // In the unit cube.
constexpr double kSameBasin = 0.25;   // In length scales.

class Search {
 public:
  Search(Acquisition& acquisition, const SearchDomain& domain)
      : acquisition_(acquisition),
        domain_(domain),
        observed_(acquisition.posterior().model().x),
        dimensions_(observed_.cols()),
        scales_(Vector::Ones(dimensions_)),
        solver_({/*max_iterations=*/50, /*gradient_tolerance=*/1e-3, /*value_tolerance=*/1e-3,
                 /*first_step=*/0.05, /*max_step=*/1.0}) {
    const Covariance& covariance = acquisition.posterior().model().covariance;
    covariance.kernel->limit_scales(covariance.parameters.data(), scales_.data());
  }

  std::optional<Vector> run(Index incumbent, std::uint64_t seed) {
    const Matrix candidates = draw_candidates(incumbent, seed);
    Vector scores, point;
    acquisition_.score(candidates, scores);

    // The first start is the best candidate near the incumbent, the others the best that remain.
    Index start;
    scores.head(kNearIncumbent).maxCoeff(&start);
    for (int searches = 0; searches < domain_.local_searches && scores[start] > kWorst;) {
      point = candidates.row(start);
      const double score = scores[start];
      scores[start] = kWorst;
      if (!already_observed(point)) {
        ++searches;
        drop_neighbours(candidates, point, scores);
        refine(point, score);
      }
      scores.maxCoeff(&start);
    }
    return best_;
  }

 private:
  Index levels(Index axis) const { return domain_.levels[static_cast<std::size_t>(axis)]; }

  Index level_of(Index axis, double position) const {
    return std::min(static_cast<Index>(position * static_cast<double>(levels(axis))),
                    levels(axis) - 1);
  }

  double position_of(Index axis, Index level) const {
    return (static_cast<double>(level) + 0.5) / static_cast<double>(levels(axis));
  }

  Matrix draw_candidates(Index incumbent, std::uint64_t seed) const {
    Random random(seed);
    const Index spread = domain_.candidates.rows();
    Matrix points(kNearIncumbent + spread, dimensions_);
    for (Index axis = 0; axis < dimensions_; ++axis) {
      double* column = &points(0, axis);
      // Radii from half a length scale down to a hundredth of one.
      double radius = 0.5 * scales_[axis];
      for (Index i = 0; i < kNearIncumbent; ++i, radius *= 0.84)
        column[i] = std::clamp(observed_(incumbent, axis) + radius * random.normal(), 0.0, 1.0);
      const double shift = random.uniform();
      for (Index i = 0; i < spread; ++i) {
        const double shifted = domain_.candidates(i, axis) + shift;
        column[kNearIncumbent + i] = shifted < 1.0 ? shifted : shifted - 1.0;
      }
      if (levels(axis) == 0) continue;
      for (Index i = 0; i < points.rows(); ++i)
        column[i] = position_of(axis, level_of(axis, column[i]));
    }
    return points;
  }

  bool already_observed(const Vector& point) const {
    for (Index i = 0; i < observed_.rows(); ++i) {
      Index axis = 0;
      while (axis < dimensions_ && std::abs(observed_(i, axis) - point[axis]) < kSamePoint) ++axis;
      if (axis == dimensions_) return true;
    }
    return false;
  }

  /// Candidates close to a start would climb to the same peak.
  void drop_neighbours(const Matrix& candidates, const Vector& start, Vector& scores) {
    distances_.setZero(candidates.rows());
    for (Index axis = 0; axis < dimensions_; ++axis)
      distances_ += ((candidates.col(axis).array() - start[axis]) * (1.0 / scales_[axis])).square();
    for (Index i = 0; i < scores.size(); ++i)
      scores[i] = distances_[i] < kSameBasin * kSameBasin ? kWorst : scores[i];
  }

  void offer(const Vector& point, double score) {
    if (score > best_score_ && !already_observed(point)) {
      best_ = point;
      best_score_ = score;
    }
  }

  void refine(Vector& point, double score) {
    offer(point, score);
    for (int round = 0; round < kMaxRounds; ++round) {
      climb_continuous(point, score);
      offer(point, score);
      bool moved = false;
      for (Index axis = 0; axis < dimensions_; ++axis)
        if (levels(axis) > 1) moved |= scan_discrete(axis, point, score);
      offer(point, score);
      if (!moved) break;
    }
  }

  /// Quasi-Newton over the continuous axes, measured in length scales.
  void climb_continuous(Vector& point, double& score) {
    scaled_ = point.cwiseQuotient(scales_);
    lower_ = upper_ = scaled_;
    for (Index axis = 0; axis < dimensions_; ++axis) {
      if (levels(axis) > 0) continue;
      lower_[axis] = 0.0;
      upper_[axis] = 1.0 / scales_[axis];
    }
    if (lower_ == upper_) return;
    const QuasiNewtonResult end = solver_.minimize(
        [this](const Vector& scaled, Vector& gradient) {
          trial_ = scaled.cwiseProduct(scales_);
          const double value = acquisition_.score_with_gradient(trial_, gradient);
          gradient.array() *= -scales_.array();
          return -value;
        },
        lower_, upper_, scaled_);
    if (!(-end.value > score)) return;
    score = -end.value;
    for (Index axis = 0; axis < dimensions_; ++axis)
      if (levels(axis) == 0)
        point[axis] = scaled_[axis] >= upper_[axis] ? 1.0 : scaled_[axis] * scales_[axis];
  }

  /// Moves to the best value along one discrete axis. Returns whether the point moved.
  bool scan_discrete(Index axis, Vector& point, double& score) {
    const Index here = level_of(axis, point[axis]), count = levels(axis);
    positions_.clear();
    for (Index step = 1; step < count; step = count <= kScanAllUpTo ? step + 1 : 2 * step)
      for (const Index level : {here - step, here + step})
        if (level >= 0 && level < count) positions_.push_back(position_of(axis, level));
    const auto size = static_cast<Index>(positions_.size());
    line_ = point.transpose().replicate(size, 1);
    line_.col(axis) = Eigen::Map<const Vector>(positions_.data(), size);
    acquisition_.score(line_, line_scores_);
    for (Index best; line_scores_.maxCoeff(&best) > score + 1e-9; line_scores_[best] = kWorst) {
      trial_ = line_.row(best);
      if (already_observed(trial_)) continue;
      point = trial_;
      score = line_scores_[best];
      return true;
    }
    return false;
  }

  Acquisition& acquisition_;
  const SearchDomain& domain_;
  const Matrix& observed_;
  Index dimensions_;
  Vector scales_;
  QuasiNewton solver_;
  std::optional<Vector> best_;
  double best_score_ = kWorst;
  Vector scaled_, lower_, upper_, trial_, line_scores_;
  Eigen::ArrayXd distances_;
  Matrix line_;
  std::vector<double> positions_;
};

}  // namespace

std::optional<Vector> maximize_acquisition(Acquisition& acquisition, const SearchDomain& domain,
                                           Index incumbent, std::uint64_t seed) {
  const Posterior& posterior = acquisition.posterior();
  posterior.check(domain.candidates);
  require(static_cast<Index>(domain.levels.size()) == domain.candidates.cols(),
          "the domain needs a number of levels for each axis");
  for (const Index levels : domain.levels) require(levels >= 0, "levels cannot be negative");
  require(incumbent >= 0 && incumbent < posterior.model().x.rows(),
          "the incumbent is not one of the observations");
  return Search(acquisition, domain).run(incumbent, seed);
}

}  // namespace gpfin
