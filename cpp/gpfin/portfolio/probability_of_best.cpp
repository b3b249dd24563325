#include "gpfin/portfolio/probability_of_best.hpp"

#include <cmath>

#include "gpfin/numerics/cholesky.hpp"
#include "gpfin/numerics/random.hpp"
#include "gpfin/numerics/simd.hpp"
#include "gpfin/numerics/threads.hpp"

namespace gpfin {
namespace {

/// Some draws, side by side.
using Lanes = Eigen::Array<float, 16, 1>;
constexpr Index kPairs = 2048, kLanes = Lanes::SizeAtCompileTime, kPanelRows = small::kStep;
constexpr Index kMostToFactor = 256;  // Variants.
constexpr double kNugget = 1e-8, kLevel = 0.1;
constexpr const char* kOverflowed = "the variants' returns overflowed; check them for huge values";

/// Counts the candidates' wins. A draw's win is shared among those that are nearly level with its
/// best. That is as if each had a little noise of its own, and it makes the estimate smooth and far
/// more precise.
class Tally {
 public:
  /// `variance` is the mean of the candidates' variances, and `common` the variance of their mean.
  Tally(const Vector& means, double variance, double common)
      : draws_(static_cast<std::size_t>(means.size()), Lanes::Zero()), wins_(draws_) {
    // How far a variant typically is from the average one.
    const double apart = std::sqrt(std::max(variance - common, 0.0) + kNugget * variance);
    scale_ = 1.0 / (kLevel * apart);
    const double highest = means.maxCoeff();
    for (const double mean : means)
      shortfalls_.push_back(static_cast<float>(scale_ * (mean - highest)));
  }

  /// What errors must be multiplied by, before they are added.
  double scale() const { return scale_; }

  /// Counts the draws with these errors, one for each rival, and those with their opposites.
  void add(const Lanes* errors) {
    for (const float sign : {1.0F, -1.0F}) count_wins(sign, errors);
  }

  Vector wins() const {
    Vector out(static_cast<Index>(wins_.size()));
    for (Index i = 0; i < out.size(); ++i) out[i] = static_cast<double>(wins_.data()[i].sum());
    return out;
  }

 private:
  /// Shares each draw's win among the candidates, by the exponential of how far they fall short.
  void count_wins(float sign, const Lanes* errors) {
    const auto n = static_cast<Index>(wins_.size());
    const float* means = shortfalls_.data();
    Lanes *draws = draws_.data(), *wins = wins_.data();
    Lanes best = Lanes::Constant(-std::numeric_limits<float>::infinity()), total = Lanes::Zero();
    for (Index i = 0; i < n; ++i) best = best.max(draws[i] = means[i] + sign * errors[i]);
    // The floor keeps clear of denormal numbers, which are slow.
    for (Index i = 0; i < n; ++i) total += draws[i] = (draws[i] - best).max(-40.0F).exp();
    total = total.inverse();
    for (Index i = 0; i < n; ++i) wins[i] += draws[i] * total;
  }

  double scale_;
  std::vector<float> shortfalls_;
  std::vector<Lanes> draws_, wins_;
};

Vector chances_from(const Vector& wins) {
  if (!std::isfinite(wins.sum())) throw NumericalError(kOverflowed);
  return wins / wins.sum();
}

/// The rows of `scale` L, `kPanelRows` at a time, in the order that `correlate` reads them.
std::vector<float> packed_rows(const Cholesky& root, double scale) {
  const MatrixView lower = root.lower();
  std::vector<float> packed;
  for (Index top = 0; top < lower.rows(); top += kPanelRows)
    for (Index k = 0; k < std::min(top + kPanelRows, lower.rows()); ++k)
      for (Index i = top; i < top + kPanelRows; ++i) {
        const double entry = k <= i && i < lower.rows() ? scale * lower(i, k) : 0.0;
        packed.push_back(std::abs(entry) < 1e-20 ? 0.0F : static_cast<float>(entry));
      }
  return packed;
}

/// errors <- L normals, for n variants.
void correlate(const float* packed, const Lanes* normals, const Index* candidates, Index n,
               Lanes* errors) {
  for (Index top = 0; top < n; top += kPanelRows) {
    Lanes sums[kPanelRows];
    for (Lanes& sum : sums) sum.setZero();
    for (Index k = 0, end = std::min(top + kPanelRows, n); k < end; ++k) {
      const Lanes& normal = normals[candidates[k]];
      for (Lanes& sum : sums) sum += *packed++ * normal;
    }
    for (Index i = 0; i < kPanelRows; ++i) errors[top + i] = sums[i];
  }
}

/// A draw is L z, where L is the covariance's Cholesky factor and z has a normal number for each
/// variant. A draw costs the square of the number of variants, but few random numbers are needed.
class BestByVariant final : public ProbabilityOfBest {
 public:
  explicit BestByVariant(const Matrix& returns)
      : returns_(returns),
        products_(Matrix::Zero(returns.rows(), returns.rows())),
        normals_(static_cast<std::size_t>(kPairs / kLanes * returns.rows())) {
    Random random(1);
    Lanes* normals = normals_.data();
    for (Index i = 0, n = returns.rows(); i < n; ++i)
      for (Index pair = 0; pair < kPairs; ++pair)
        normals[pair / kLanes * n + i][pair % kLanes] = static_cast<float>(random.normal());
  }

  void move(PeriodWindow from, PeriodWindow to) override {
    add_lower_products(products_, returns_.middleCols(from.end, to.end - from.end), 1.0);
    add_lower_products(products_, returns_.middleCols(from.start, to.start - from.start), -1.0);
  }

  Vector squares() const override { return products_.diagonal(); }

  Vector probabilities(const Vector& means, const Vector& scales,
                       const Positions& candidates) const override {
    const auto n = static_cast<Index>(candidates.size());
    Matrix covariance = products_;
    mirror_lower_triangle(covariance);
    for (Index j = 0; j < scales.size(); ++j)
      covariance.col(j).array() *= scales[j] * scales.array();
    covariance = rows_of(columns_of(covariance, candidates), candidates);
    const double variance = covariance.diagonal().mean();
    Tally tally(entries_of(means, candidates), variance, covariance.mean());
    Cholesky root;
    for (double nugget = kNugget;; nugget *= 100.0) {
      if (nugget >= 1.0) throw NumericalError(kOverflowed);
      covariance.diagonal().array() += nugget * variance;
      root.reset(n) = covariance;
      if (root.factor() < 0) break;
    }

    const std::vector<float> packed = packed_rows(root, tally.scale());
    std::vector<Lanes> errors(static_cast<std::size_t>(small::padded(n)), Lanes::Zero());
    for (Index set = 0; set < kPairs / kLanes; ++set) {
      const Lanes* normals = normals_.data() + set * means.size();
      correlate(packed.data(), normals, candidates.data(), n, errors.data());
      tally.add(errors.data());
    }
    return chances_from(tally.wins());
  }

 private:
  const Matrix& returns_;
  Matrix products_;             ///< The lower triangle of X X'.
  std::vector<Lanes> normals_;  ///< For each set of lanes, one for each variant.
};

/// Fills `out` with a normal number for each pair of draws, by Box and Muller's method.
void draw_normals(Index seed, double* out) {
  Random random(mixed(static_cast<std::uint64_t>(seed)));
  for (Index i = 0; i < kPairs; ++i) out[i] = random.uniform();
  for (Index i = 0; i < kPairs / 2; ++i) {
    const double radius = std::sqrt(-2.0 * simd::log_of(1.0 - out[i]));
    const simd::Wave wave = simd::wave_at(out[i + kPairs / 2]);
    out[i] = radius * wave.cosine;
    out[i + kPairs / 2] = radius * wave.sine;
  }
}

/// A draw is S X z, where z has a normal number for each period in the window. X z changes only by
/// the periods that enter and leave, so time and memory are in proportion to the variants.
class BestByPeriod final : public ProbabilityOfBest {
 public:
  explicit BestByPeriod(const Matrix& returns)
      : returns_(returns),
        seeds_(static_cast<std::size_t>(returns.cols())),
        squares_(Vector::Zero(returns.rows())),
        peaks_(squares_),
        sums_(Matrix::Zero(kPairsInBlock, kBlocks * returns.rows())) {}

  /// A period that enters takes over the normal numbers of one that leaves, if any does. That
  /// halves the work, and no draw changes if the two have the same returns.
  void move(PeriodWindow from, PeriodWindow to) override {
    const Index first_new = std::max(from.end, to.start), entering = to.end - first_new;
    const Index leaving = std::min(from.end, to.start) - from.start;
    const Index count = std::max(entering, leaving), n = returns_.rows();
    Matrix changes = Matrix::Zero(count, n), normals(kPairs, count);
    for (Index k = 0; k < count; ++k) {
      const Index seed = k < leaving ? seeds_.data()[from.start + k] : first_new + k;
      draw_normals(seed, normals.col(k).data());
      if (k < leaving) changes.row(k) -= returns_.col(from.start + k).transpose();
      if (k < entering) {
        changes.row(k) += returns_.col(first_new + k).transpose();
        seeds_.data()[first_new + k] = seed;
      }
    }
    share_tasks(kBlocks, n / kWorthThread, [&](Index block, Matrix&) {
      add_matmul(sums_.middleCols(block * n, n),
                 normals.middleRows(block * kPairsInBlock, kPairsInBlock), changes);
    });
    window_ = to;
    // A running sum would keep the rounding of a large return's square after it had left.
    squares_.setZero();
    for (Index t = to.start; t < to.end; ++t) squares_ += returns_.col(t).cwiseAbs2();
    peaks_ = peaks_.cwiseMax(squares_);
  }

  Vector squares() const override { return squares_; }

  Vector probabilities(const Vector& means, const Vector& scales,
                       const Positions& candidates) const override {
    const auto n = static_cast<Index>(candidates.size());
    Vector weights = Vector::Zero(scales.size());
    double variance = 0.0;
    for (const Index i : candidates) {
      // Then X z holds little but the rounding of returns that have left.
      if (squares_[i] < 1e-30 * peaks_[i]) throw NumericalError(kOverflowed);
      weights[i] = scales[i] / static_cast<double>(n);
      variance += weights[i] * scales[i] * squares_[i];
    }
    const auto window = returns_.middleCols(window_.start, window_.end - window_.start);
    const double common = matvec(window.transpose(), weights).squaredNorm();
    const Tally empty(entries_of(means, candidates), variance, common);
    const Vector factors = empty.scale() * entries_of(scales, candidates);

    // Each task has its own column, so that no bit depends on the threads.
    Matrix wins(n, kTallies);
    share_tasks(kTallies, n / kWorthThread, [&](Index task, Matrix&) {
      Tally tally = empty;
      std::vector<Lanes> errors(kSetsInBlock * candidates.size());
      for (Index block = task; block < kBlocks; block += kTallies) {
        scale_block(block, factors, candidates.data(), errors.data());
        for (Index set = 0; set < kSetsInBlock; ++set) tally.add(errors.data() + set * n);
      }
      wins.col(task) = tally.wins();
    });
    return chances_from(matvec(wins, Vector(Vector::Ones(kTallies))));
  }

 private:
  // A block of draws stays in the cache.
  static constexpr Index kSetsInBlock = 4, kPairsInBlock = kSetsInBlock * kLanes;
  static constexpr Index kBlocks = kPairs / kPairsInBlock, kTallies = 16;
  static constexpr Index kWorthThread = 200;  // Variants.

  /// errors <- the candidates' sums times their factors, a set of lanes after another.
  void scale_block(Index block, const Vector& factors, const Index* candidates,
                   Lanes* errors) const {
    for (Index i = 0, n = factors.size(); i < n; ++i) {
      const double factor = factors[i];
      const double* sums = sums_.col(block * returns_.rows() + candidates[i]).data();
      for (Index set = 0; set < kSetsInBlock; ++set, sums += kLanes)
        for (Index lane = 0; lane < kLanes; ++lane)
          errors[set * n + i].data()[lane] = static_cast<float>(factor * sums[lane]);
    }
  }

  const Matrix& returns_;
  PeriodWindow window_;
  std::vector<Index>
      seeds_;               ///< Of each period's normal numbers. No two in the window are the same.
  Vector squares_, peaks_;  ///< The window's sums of squares, and the highest they have been.
  /// X z, with a column for each block and variant. In single precision, the rounding of periods
  /// that have left would show.
  Matrix sums_;
};

}  // namespace

std::unique_ptr<ProbabilityOfBest> probability_of_best(const Matrix& returns) {
  if (returns.rows() <= kMostToFactor) return std::make_unique<BestByVariant>(returns);
  return std::make_unique<BestByPeriod>(returns);
}

}  // namespace gpfin
