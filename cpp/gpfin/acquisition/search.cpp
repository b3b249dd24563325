#include "gpfin/acquisition/search.hpp"

#include <cmath>

#include "gpfin/numerics/quasi_newton.hpp"

namespace gpfin {
namespace {

constexpr double kWorst = -kInfinity;
constexpr Index kNearIncumbent = 24;  // Candidates scattered around the incumbent.
constexpr int kLocalSearches = 3;     // More of them did not lower the regret.
constexpr Index kScanAllUpTo = 32;    // Longer ordered axes are scanned in doubling steps.
constexpr int kMaxRounds = 8;         // Of continuous and discrete steps in turn.
constexpr double kSamePoint = 1e-9;   // In the unit cube.
constexpr double kSameBasin = 0.25;   // In length scales.
constexpr Index kCloudSize = 16;      // Points in each step of a search without gradients.
constexpr int kMaxClouds = 40;

class Search {
 public:
  Search(Acquisition& acquisition, const SearchDomain& domain, const SearchSettings& settings)
      : acquisition_(acquisition),
        domain_(domain),
        settings_(settings),
        observed_(acquisition.posterior().model().x),
        scales_(length_scales(acquisition.posterior())),
        random_(settings.seed),
        solver_({/*max_iterations=*/50,
                 /*gradient_tolerance=*/acquisition.logarithmic() ? 1e-3 : 1e-6,
                 /*value_tolerance=*/acquisition.logarithmic() ? 1e-3 : 1e-7,
                 /*first_step=*/0.05, /*max_step=*/1.0}) {
    Index column = 0;
    for (const Axis& axis : domain.axes()) {
      if (axis.levels == 0) continuous_.push_back(column);
      column += axis.width();
    }
  }

  std::optional<Vector> run() {
    Matrix candidates =
        domain_.candidates(observed_.row(settings_.incumbent), scales_, kNearIncumbent, random_);
    if (const Matrix hints = acquisition_.hints(); hints.rows() > 0) {
      candidates.conservativeResize(candidates.rows() + hints.rows(), Eigen::NoChange);
      candidates.bottomRows(hints.rows()) = hints;
    }
    Vector scores, point;
    acquisition_.score(candidates, scores);

    // The first start is the best candidate near the incumbent, the others the best that remain.
    Index start;
    scores.head(kNearIncumbent).maxCoeff(&start);
    for (int searches = 0; searches < kLocalSearches && scores[start] > kWorst;) {
      point = candidates.row(start);
      const double score = scores[start];
      scores[start] = kWorst;
      if (acceptable(point)) {
        drop_neighbours(candidates, point, score, scores);
        ++searches;
        refine(point, score);
      }
      scores.maxCoeff(&start);
    }
    return best_;
  }

 private:
  bool acceptable(const Vector& point) const {
    for (Index i = 0; i < observed_.rows() && !settings_.repeats; ++i) {
      Index k = 0;
      while (k < point.size() && std::abs(observed_(i, k) - point[k]) < kSamePoint) ++k;
      if (k == point.size()) return false;
    }
    return domain_.allows(point);
  }

  /// Lower candidates close to a start would climb to the same peak.
  void drop_neighbours(const Matrix& candidates, const Vector& start, double score,
                       Vector& scores) {
    distances_.setZero(candidates.rows());
    for (Index k = 0; k < start.size(); ++k)
      distances_ += ((candidates.col(k).array() - start[k]) * (1.0 / scales_[k])).square();
    for (Index i = 0; i < scores.size(); ++i)
      scores[i] =
          distances_[i] < kSameBasin * kSameBasin && scores[i] <= score ? kWorst : scores[i];
  }

  /// Climbs from an acceptable point, through acceptable points.
  void refine(Vector& point, double score) {
    for (int round = 0; round < kMaxRounds; ++round) {
      if (!continuous_.empty()) {
        if (!acquisition_.differentiable())
          wander(point, score, 5e-3);
        else if (!climb(point, score) && domain_.restricted())
          wander(point, score, 1e-4);  // The peak is out of bounds: creep along their edge.
      }
      bool moved = false;
      Index column = 0;
      for (const Axis& axis : domain_.axes()) {
        if (axis.levels > 1) moved |= scan(axis, column, point, score);
        column += axis.width();
      }
      if (!moved) break;
    }
    if (score > best_score_) {
      best_ = point;
      best_score_ = score;
    }
  }

  /// Quasi-Newton over the continuous axes, measured in length scales.
  /// Returns false, without moving, if the peak is not acceptable.
  bool climb(Vector& point, double& score) {
    scaled_ = point.cwiseQuotient(scales_);
    lower_ = upper_ = scaled_;
    for (const Index k : continuous_) {
      lower_[k] = 0.0;
      upper_[k] = 1.0 / scales_[k];
    }
    const QuasiNewtonResult end = solver_.minimize(
        [this](const Vector& scaled, Vector& gradient) {
          trial_ = scaled.cwiseProduct(scales_);
          const double value = acquisition_.score_with_gradient(trial_, gradient);
          gradient.array() *= -scales_.array();
          return -value;
        },
        lower_, upper_, scaled_);
    if (!(-end.value > score)) return true;
    trial_ = point;
    for (const Index k : continuous_)
      trial_[k] = scaled_[k] >= upper_[k] ? 1.0 : scaled_[k] * scales_[k];
    if (!acceptable(trial_)) return false;
    point = trial_;
    score = -end.value;
    return true;
  }

  /// Moves to the best of a random cloud, which shrinks whenever it holds nothing better.
  void wander(Vector& point, double& score, double last_radius) {
    double radius = 0.1;
    for (int cloud = 0; cloud < kMaxClouds && radius > last_radius; ++cloud) {
      nearby_ = point.transpose().replicate(kCloudSize, 1);
      for (const Index k : continuous_)
        for (double& position : nearby_.col(k))
          position = std::clamp(position + radius * scales_[k] * random_.normal(), 0.0, 1.0);
      radius *= move_to_best_nearby(point, score) ? 0.8 : 0.4;
    }
  }

  /// Moves to the best value along one discrete axis. Returns whether the point moved.
  bool scan(const Axis& axis, Index column, Vector& point, double& score) {
    if (axis.categorical) {
      nearby_ = point.transpose().replicate(axis.levels, 1);
      nearby_.middleCols(column, axis.levels).setIdentity();
    } else {
      const Index here = axis.level_at(point[column]), count = axis.levels;
      positions_.clear();
      for (Index step = 1; step < count; step = count <= kScanAllUpTo ? step + 1 : 2 * step)
        for (const Index level : {here - step, here + step})
          if (level >= 0 && level < count) positions_.push_back(axis.position_of(level));
      const auto size = static_cast<Index>(positions_.size());
      nearby_ = point.transpose().replicate(size, 1);
      nearby_.col(column) = Eigen::Map<const Vector>(positions_.data(), size);
    }
    return move_to_best_nearby(point, score);
  }

  bool move_to_best_nearby(Vector& point, double& score) {
    acquisition_.score(nearby_, nearby_scores_);
    for (Index best; nearby_scores_.maxCoeff(&best) > score + 1e-9; nearby_scores_[best] = kWorst) {
      trial_ = nearby_.row(best);
      if (!acceptable(trial_)) continue;
      point = trial_;
      score = nearby_scores_[best];
      return true;
    }
    return false;
  }

  Acquisition& acquisition_;
  const SearchDomain& domain_;
  const SearchSettings& settings_;
  const Matrix& observed_;
  Vector scales_;
  Random random_;
  QuasiNewton solver_;
  std::vector<Index> continuous_;
  std::optional<Vector> best_;
  double best_score_ = kWorst;
  Vector scaled_, lower_, upper_, trial_, nearby_scores_;
  Eigen::ArrayXd distances_;
  Matrix nearby_;
  std::vector<double> positions_;
};

}  // namespace

void SearchSettings::check(const Posterior& posterior, const SearchDomain& domain) const {
  const Matrix& observed = posterior.model().x;
  require(domain.width() == observed.cols(), "the domain and the observed inputs differ in width");
  require(incumbent >= 0 && incumbent < observed.rows(),
          "the incumbent is not one of the observations");
}

Vector length_scales(const Posterior& posterior) {
  const Covariance& covariance = posterior.model().covariance;
  Vector scales = Vector::Ones(posterior.model().x.cols());
  covariance.kernel->limit_scales(covariance.parameters.data(), scales.data());
  return scales;
}

std::optional<Vector> maximize_acquisition(Acquisition& acquisition, const SearchDomain& domain,
                                           const SearchSettings& settings) {
  settings.check(acquisition.posterior(), domain);
  return Search(acquisition, domain, settings).run();
}

}  // namespace gpfin
