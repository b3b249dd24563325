#include "gpfin/portfolio/shares.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/products.hpp"
#include "gpfin/portfolio/contest.hpp"

namespace gpfin {
namespace {

/// Sums over a window of periods that moves forward.
class MovingSums {
 public:
  explicit MovingSums(const TrackRecords& records)
      : records_(records),
        products_(Matrix::Zero(records.returns.rows(), records.returns.rows())),
        sums_(Vector::Zero(records.returns.rows())),
        counts_(sums_),
        moves_(sums_),
        years_(sums_),
        ages_(sums_) {}

  void move_to(Index start, Index end) {
    ages_ += add(end_, end, 1.0);
    add(start_, start, -1.0);
    start_ = start;
    end_ = end;
  }

  /// The length of each variant's whole record, in years.
  const Vector& ages() const { return ages_; }

  /// With T years of returns, sample Sharpe ratios s and correlations R, the prior N(0, d^2 R)
  /// gives the posterior N(k s, d^2 (1 - k) R), where k = d^2 / (d^2 + 1 / T). Each variant has
  /// its own T, and R counts only the periods that a pair shares.
  SharpePosterior posterior(double deviation) const {
    const Index n = sums_.size();
    SharpePosterior out{Vector::Constant(n, kUndefined), {}};
    Vector scales = Vector::Zero(n);
    for (Index i = 0; i < n; ++i) {
      // Counting the moves is exact, where sums keep the rounding of periods that have left.
      if (counts_[i] < 2.0 || moves_[i] == 0.0) continue;
      const double squares = products_(i, i), spread = squares - sums_[i] * sums_[i] / counts_[i];
      if (!(spread > 1e-10 * squares)) continue;
      const double variance = spread / (counts_[i] - 1.0), prior = deviation * deviation;
      const double sharpe = sums_[i] / std::sqrt(variance * counts_[i] * years_[i]);
      const double k = prior / (prior + 1.0 / years_[i]);
      out.mean[i] = k * sharpe;
      scales[i] = std::sqrt(prior * (1.0 - k) / squares);
    }
    out.covariance = products_;
    mirror_lower_triangle(out.covariance);
    for (Index j = 0; j < n; ++j) out.covariance.col(j).array() *= scales[j] * scales.array();
    return out;
  }

 private:
  /// Returns the years that each variant has in these periods.
  Vector add(Index from, Index to, double sign) {
    Vector years = Vector::Zero(sums_.size());
    if (to == from) return years;
    const Matrix block = records_.returns.middleCols(from, to - from);
    add_lower_products(products_, block, sign);
    for (Index t = 0; t < block.cols(); ++t)
      for (Index i = 0; i < block.rows(); ++i) {
        if (!records_.known(i, from + t)) continue;
        sums_[i] += sign * block(i, t);
        counts_[i] += sign;
        moves_[i] += std::abs(block(i, t)) > 1e-13 ? sign : 0.0;
        years[i] += records_.years[from + t];
      }
    years_ += sign * years;
    return years;
  }

  const TrackRecords& records_;
  Matrix products_;
  Vector sums_, counts_, moves_, years_, ages_;
  Index start_ = 0, end_ = 0;
};

/// Entry (i, j), for j < i, is the first period in which the two records differ.
IndexTable first_differences(const TrackRecords& records) {
  const Index n = records.returns.rows(), periods = records.returns.cols();
  IndexTable first = IndexTable::Zero(n, n);
  for (Index j = 0; j < n; ++j) {
    poll_interrupt();
    for (Index i = j + 1; i < n; ++i) {
      Index& t = first(i, j);
      while (t < periods && records.returns(i, t) == records.returns(j, t) &&
             records.known(i, t) == records.known(j, t))
        ++t;
    }
  }
  return first;
}

/// Gives rivals whose records are the same, up to the period `end`, exactly the same chance.
void level_twins(const IndexTable& differences, Index end, const std::vector<Index>& rivals,
                 Vector& chances) {
  const auto n = static_cast<Index>(rivals.size());
  const Index* rival = rivals.data();
  IndexVector leader(n);
  Vector sums = Vector::Zero(n), counts = Vector::Zero(n);
  for (Index i = 0; i < n; ++i) {
    Index j = 0;
    while (j < i && differences(rival[i], rival[j]) < end) ++j;
    leader[i] = j;
    sums[j] += chances[i];
    counts[j] += 1.0;
  }
  for (Index i = 0; i < n; ++i) chances[i] = sums[leader[i]] / counts[leader[i]];
}

}  // namespace

void TrackRecords::check() const {
  require(returns.rows() > 0 && known.rows() == returns.rows() && known.cols() == returns.cols() &&
              years.size() == returns.cols() && starts.size() == ends.size() &&
              eligible.rows() == returns.rows() && eligible.cols() == ends.size(),
          "the track records differ in their number of variants, periods or decisions");
  require(returns.allFinite() && years.allFinite() && (years.array() > 0.0).all(),
          "returns must be finite, and periods must have a length");
  for (Index at = 0; at < ends.size(); ++at)
    require(starts[at] >= (at == 0 ? 0 : starts[at - 1]) && starts[at] <= ends[at] &&
                ends[at] >= (at == 0 ? 0 : ends[at - 1]) && ends[at] <= returns.cols(),
            "windows must move forward, within the periods");
}

Shares weigh_variants(const TrackRecords& records, Index first, const ShareSettings& settings) {
  records.check();
  const Index n = records.returns.rows(), decisions = records.ends.size();
  require(first >= 0 && first < decisions, "no such decision");
  require(settings.prior_deviation > 0.0 && settings.ramp_years > 0.0,
          "the prior's deviation and the ramp must be above 0");
  const IndexTable differences = first_differences(records);
  MovingSums sums(records);
  Contest contest(n);
  Shares out{Matrix::Zero(n, decisions - first), {}};
  for (Index decision = 0; decision < decisions; ++decision) {
    poll_interrupt();
    sums.move_to(records.starts[decision], records.ends[decision]);
    if (decision < first) continue;
    out.last = sums.posterior(settings.prior_deviation);
    const Vector eligible = records.eligible.col(decision).cast<double>();
    if (eligible.sum() == 0.0) continue;

    std::vector<Index> rivals;
    for (Index i = 0; i < n; ++i)
      if (eligible[i] > 0.0 && !std::isnan(out.last.mean[i])) rivals.push_back(i);
    auto shares = out.shares.col(decision - first);
    shares = eligible / eligible.sum();
    // With no evidence, the chance of being the best favours the variants that are least like the
    // others. So it counts only as the records grow, and a young variant is phased in likewise.
    const Vector maturity =
        (sums.ages() / settings.ramp_years).cwiseMin(1.0).cwiseProduct(eligible);
    const double trust = maturity.maxCoeff();
    if (!rivals.empty()) {
      Vector chances = contest.chances(out.last.mean, out.last.covariance, rivals);
      level_twins(differences, records.ends[decision], rivals, chances);
      shares *= 1.0 - trust;
      const double* chance = chances.data();
      for (const Index rival : rivals) shares[rival] += trust * *chance++;
    }
    if (trust > 0.0) shares = shares.cwiseProduct(maturity);
    shares /= shares.sum();
  }
  return out;
}

}  // namespace gpfin
