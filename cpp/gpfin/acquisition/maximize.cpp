#include "gpfin/acquisition/maximize.hpp"

#include <cmath>
#include <utility>

#include "gpfin/acquisition/linear_climb.hpp"
#include "gpfin/numerics/products.hpp"
#include "gpfin/numerics/quasi_newton.hpp"

namespace gpfin {
namespace {

constexpr double kWorst = -kInfinity;
constexpr Index kNearIncumbent = 24;  // Candidates scattered around the incumbent.
constexpr Index kBesideHints = 128;   // Spread candidates; hints were picked from all of them.
constexpr int kLocalSearches = 3;     // More cost time, and do not lower the regret.
constexpr Index kScanAllUpTo = 32;    // Longer axes, and later rounds, scan in doubling steps.
constexpr int kMaxRounds = 8;         // Of continuous and discrete steps in turn.
constexpr double kSamePoint = 1e-9;   // In the unit cube.
constexpr double kSameBasin = 0.25;   // In length scales.
constexpr double kSamePeak = 0.1;     // Likewise. A climb that comes so near an earlier one ends.
constexpr Index kCloudSize = 16;      // Points in each step of a search without gradients.
constexpr int kMaxClouds = 40;

class Maximizer {
 public:
  Maximizer(Acquisition& acquisition, const SearchDomain& domain, const MaximizerSettings& settings)
      : acquisition_(acquisition),
        domain_(domain),
        settings_(settings),
        observed_(acquisition.posterior().model().x),
        scales_(length_scales(acquisition.posterior())),
        random_(settings.seed),
        solver_({/*max_iterations=*/50,
                 /*gradient_tolerance=*/acquisition.logarithmic() ? 1e-3 : 1e-6,
                 /*value_tolerance=*/acquisition.logarithmic() ? 1e-3 : 1e-7,
                 /*first_step=*/0.05, /*max_step=*/1.0}) {}

  std::optional<Vector> run() {
    Matrix candidates =
        domain_.candidates(observed_.row(settings_.incumbent), scales_, kNearIncumbent, random_);
    if (const Matrix hints = acquisition_.hints(); hints.rows() > 0) {
      const Index kept = std::min(candidates.rows(), kNearIncumbent + kBesideHints);
      candidates.conservativeResize(kept + hints.rows(), Eigen::NoChange);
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

  std::optional<Vector> run_nearby(const Matrix& shape) {
    const Index count = kNearIncumbent;
    shape_ = shape;
    scales_ = shape.rowwise().norm();
    scales_ = (scales_.array() > 0.0).select(scales_, 1.0);
    Matrix steps(count, shape.cols());
    double radius = 1.0;
    for (Index i = 0; i < count; ++i, radius *= std::pow(0.03, 1.0 / static_cast<double>(count))) {
      for (double& part : steps.row(i)) part = random_.normal();
      steps.row(i) *= radius / steps.row(i).norm();
    }
    const Matrix candidates = domain_.snapped(
        matmul(steps, shape.transpose()).rowwise() + observed_.row(settings_.incumbent), random_);
    Vector scores, point;
    acquisition_.score(candidates, scores);
    for (Index start; !best_ && scores.maxCoeff(&start) > kWorst;) {
      const double score = std::exchange(scores[start], kWorst);
      if (acceptable(point = candidates.row(start))) refine(point, score);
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
      find_continuous(point);
      if (!continuous_.empty()) {
        if (!acquisition_.differentiable())
          random_search(point, score, 5e-3);
        else if (!climb(point, score) && domain_.has_predicate())
          random_search(point, score, 1e-4);  // The peak is out of bounds: creep along their edge.
      }
      if (score <= best_score_ && best_ &&
          (point - *best_).cwiseQuotient(scales_).norm() < kSamePeak)
        return;
      bool moved = false;
      for (Index k = 0; k < domain_.size(); ++k)
        if (domain_.axis(k).levels() > 1) moved |= scan(k, round == 0, point, score);
      if (!moved) break;
    }
    if (score > best_score_) {
      best_ = point;
      best_score_ = score;
    }
  }

  void find_continuous(const Vector& point) {
    continuous_.clear();
    const Vector codes =
        domain_.conditional() ? domain_.point_of(domain_.codes_of(point)) : Vector();
    for (Index k = 0; k < domain_.size(); ++k)
      if (!domain_.axis(k).discrete() && (codes.size() == 0 || codes[k] != kAbsent))
        continuous_.push_back(domain_.column(k));
  }

  /// Climbs along the continuous axes. Returns false if the peak is not acceptable.
  bool climb(Vector& point, double& score) {
    Vector peak = point;
    const double height =
        domain_.polytope() == nullptr
            ? climb_in_box(peak)
            : climb_within_polytope(acquisition_, domain_,
                                    shape_.size() > 0 ? shape_ : Matrix(scales_.asDiagonal()),
                                    peak);
    if (!(height > score)) return true;
    if (acceptable(peak)) {
      point = peak;
      score = height;
      return true;
    }
    if (domain_.has_predicate()) {  // Go as far towards it as is allowed.
      Vector inside = point;
      for (int halving = 0; halving < 10; ++halving) {
        trial_ = 0.5 * (inside + peak);
        (domain_.allows(trial_) ? inside : peak) = trial_;
      }
      nearby_ = inside.transpose();
      move_to_best_nearby(point, score);
    }
    return false;
  }

  /// Quasi-Newton, with the axes measured in length scales. Returns the score at the end.
  double climb_in_box(Vector& point) {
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
    for (const Index k : continuous_)
      point[k] = scaled_[k] >= upper_[k] ? 1.0 : scaled_[k] * scales_[k];
    return -end.value;
  }

  /// Moves to the best of a random cloud, which shrinks whenever it holds nothing better.
  void random_search(Vector& point, double& score, double last_radius) {
    double radius = 0.1;
    for (int cloud = 0; cloud < kMaxClouds && radius > last_radius; ++cloud) {
      nearby_ = point.transpose().replicate(kCloudSize, 1);
      for (const Index k : continuous_)
        for (double& position : nearby_.col(k))
          position = std::clamp(position + radius * scales_[k] * random_.normal(), 0.0, 1.0);
      if (domain_.polytope() != nullptr) nearby_ = domain_.snapped(nearby_, random_);
      radius *= move_to_best_nearby(point, score) ? 0.8 : 0.4;
    }
  }

  /// Moves to the best value along one discrete axis. Returns whether the point moved.
  bool scan(Index k, bool thorough, Vector& point, double& score) {
    const Axis& axis = domain_.axis(k);
    const Index column = domain_.column(k), count = axis.levels();
    if (axis.categorical) {
      nearby_ = point.transpose().replicate(count, 1);
      nearby_.middleCols(column, count).setIdentity();
    } else {
      // Under a constraint, each value needs the other axes to make room for it.
      const bool each = thorough && count <= kScanAllUpTo && domain_.polytope() == nullptr;
      const Index here = axis.level_at(point[column]);
      positions_.clear();
      for (Index step = 1; step < count; step = each ? step + 1 : 2 * step)
        for (const Index level : {here - step, here + step})
          if (level >= 0 && level < count) positions_.push_back(axis.position_of_level(level));
      const auto size = static_cast<Index>(positions_.size());
      nearby_ = point.transpose().replicate(size, 1);
      nearby_.col(column) = Eigen::Map<const Vector>(positions_.data(), size);
    }
    if (domain_.polytope() != nullptr || domain_.conditional())
      for (Index i = 0; i < nearby_.rows(); ++i)
        nearby_.row(i) = domain_.repair(trial_ = nearby_.row(i), random_, k) ? trial_ : point;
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
  const MaximizerSettings& settings_;
  const Matrix& observed_;
  Vector scales_;
  Random random_;
  QuasiNewton solver_;
  std::vector<Index> continuous_;
  std::optional<Vector> best_;
  double best_score_ = kWorst;
  Vector scaled_, lower_, upper_, trial_, nearby_scores_;
  Eigen::ArrayXd distances_;
  Matrix nearby_, shape_;
  std::vector<double> positions_;
};

}  // namespace

void MaximizerSettings::check(const Posterior& posterior, const SearchDomain& domain) const {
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
                                           const MaximizerSettings& settings) {
  settings.check(acquisition.posterior(), domain);
  return Maximizer(acquisition, domain, settings).run();
}

std::optional<Vector> maximize_nearby(Acquisition& acquisition, const SearchDomain& domain,
                                      const MaximizerSettings& settings, const Matrix& shape) {
  settings.check(acquisition.posterior(), domain);
  require(shape.rows() == domain.width() && shape.cols() > 0, "the shape needs a row per input");
  return Maximizer(acquisition, domain, settings).run_nearby(shape);
}

}  // namespace gpfin
