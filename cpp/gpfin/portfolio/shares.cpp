#include "gpfin/portfolio/shares.hpp"

#include <cmath>
#include <map>
#include <tuple>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/portfolio/probability_of_best.hpp"

namespace gpfin {
namespace {

/// Sums over a window of periods that moves forward.
class MovingSums {
 public:
  explicit MovingSums(const TrackRecords& records)
      : records_(records),
        sums_(Vector::Zero(records.returns.rows())),
        counts_(sums_),
        moves_(sums_),
        years_(sums_),
        ages_(sums_) {}

  void move(PeriodWindow from, PeriodWindow to) {
    ages_ += add(from.end, to.end, 1.0);
    add(from.start, to.start, -1.0);
  }

  /// The length of each variant's whole record, in years.
  const Vector& ages() const { return ages_; }

  /// With T years of returns, sample Sharpe ratios s and correlations R, the prior N(0, d^2 R)
  /// gives the posterior N(k s, d^2 (1 - k) R), where k = d^2 / (d^2 + 1 / T). Each variant has
  /// its own T, and R counts only the periods that a pair shares.
  SharpePosterior posterior(const Vector& sums_of_squares, double deviation) const {
    const Index n = sums_.size();
    SharpePosterior out{Vector::Constant(n, kUndefined), Vector::Zero(n)};
    for (Index i = 0; i < n; ++i) {
      // Counting the moves is exact, where sums keep the rounding of periods that have left.
      if (counts_[i] < 2.0 || moves_[i] == 0.0) continue;
      const double squares = sums_of_squares[i],
                   spread = squares - sums_[i] * sums_[i] / counts_[i];
      if (!(spread > 1e-10 * squares)) continue;
      const double variance = spread / (counts_[i] - 1.0), prior = deviation * deviation;
      const double sharpe = sums_[i] / std::sqrt(variance * counts_[i] * years_[i]);
      const double k = prior / (prior + 1.0 / years_[i]);
      out.mean[i] = k * sharpe;
      out.scales[i] = std::sqrt(prior * (1.0 - k) / squares);
    }
    return out;
  }

 private:
  /// Returns the years that each variant has in these periods.
  Vector add(Index from, Index to, double sign) {
    Vector years = Vector::Zero(sums_.size());
    if (to == from) return years;
    for (Index t = from; t < to; ++t)
      for (Index i = 0; i < sums_.size(); ++i) {
        if (!records_.known(i, t)) continue;
        sums_[i] += sign * records_.returns(i, t);
        counts_[i] += sign;
        moves_[i] += std::abs(records_.returns(i, t)) > 1e-13 ? sign : 0.0;
        years[i] += records_.years[t];
      }
    years_ += sign * years;
    return years;
  }

  const TrackRecords& records_;
  Vector sums_, counts_, moves_, years_, ages_;
};

/// The groups of variants whose records have been the same so far.
class Duplicates {
 public:
  explicit Duplicates(const TrackRecords& records)
      : records_(records), leaders_(IndexVector::Zero(records.returns.rows())) {}

  /// Splits the groups by the periods from `from` to before `to`.
  void split(Index from, Index to) {
    for (Index t = from; t < to; ++t) {
      const auto entry = [&](Index i) {
        return std::tuple(leaders_[i], records_.known(i, t), records_.returns(i, t));
      };
      std::map<std::tuple<Index, bool, double>, Index> new_leaders;
      for (Index i = 0; i < leaders_.size(); ++i)
        if (entry(i) != entry(leaders_[i]))
          leaders_[i] = new_leaders.try_emplace(entry(i), i).first->second;
    }
  }

  /// Gives the candidates of each group exactly the same chance.
  void level(const Positions& candidates, Vector& chances) const {
    Vector sums = Vector::Zero(leaders_.size()), counts = sums;
    const Index* rival = candidates.data();
    for (Index i = 0; i < chances.size(); ++i) {
      sums[leaders_[rival[i]]] += chances[i];
      counts[leaders_[rival[i]]] += 1.0;
    }
    for (Index i = 0; i < chances.size(); ++i)
      chances[i] = sums[leaders_[rival[i]]] / counts[leaders_[rival[i]]];
  }

 private:
  const TrackRecords& records_;
  IndexVector leaders_;  ///< For each variant, the first of its group.
};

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
  MovingSums sums(records);
  Duplicates duplicates(records);
  const std::unique_ptr<ProbabilityOfBest> best = probability_of_best(records.returns);
  PeriodWindow window;
  Shares out{Matrix::Zero(n, decisions - first), {}};
  for (Index decision = 0; decision < decisions; ++decision) {
    poll_interrupt();
    const PeriodWindow next{records.starts[decision], records.ends[decision]};
    sums.move(window, next);
    best->move(window, next);
    duplicates.split(window.end, next.end);
    window = next;
    if (decision < first) continue;
    out.last = sums.posterior(best->squares(), settings.prior_deviation);
    const Vector eligible = records.eligible.col(decision).cast<double>();
    if (eligible.sum() == 0.0) continue;

    std::vector<Index> candidates;
    for (Index i = 0; i < n; ++i)
      if (eligible[i] > 0.0 && !std::isnan(out.last.mean[i])) candidates.push_back(i);
    auto shares = out.shares.col(decision - first);
    shares = eligible / eligible.sum();
    // With no evidence, the chance of being the best favours the variants that are least like the
    // others. So it counts only as the records grow, and a young variant is phased in likewise.
    const Vector maturity =
        (sums.ages() / settings.ramp_years).cwiseMin(1.0).cwiseProduct(eligible);
    const double trust = maturity.maxCoeff();
    if (!candidates.empty()) {
      Vector chances = best->probabilities(out.last.mean, out.last.scales, candidates);
      duplicates.level(candidates, chances);
      shares *= 1.0 - trust;
      const double* chance = chances.data();
      for (const Index rival : candidates) shares[rival] += trust * *chance++;
    }
    if (trust > 0.0) shares = shares.cwiseProduct(maturity);
    shares /= shares.sum();
  }
  return out;
}

}  // namespace gpfin
