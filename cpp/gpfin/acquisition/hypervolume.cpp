#include "gpfin/acquisition/hypervolume.hpp"

#include <cmath>

#include "gpfin/acquisition/improvement.hpp"

namespace gpfin {

std::vector<Index> unbeaten(const Matrix& losses) {
  require(losses.cols() == 1 || losses.cols() == 2, "there must be one or two objectives");
  const auto pair = [&](Index i) { return std::pair(losses(i, 0), losses(i, losses.cols() - 1)); };
  std::vector<Index> order, kept;
  for (Index i = 0; i < losses.rows(); ++i)
    if (losses.row(i).allFinite()) order.push_back(i);
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return pair(a) < pair(b); });
  for (const Index i : order)
    if (kept.empty() || pair(i).second < pair(kept.back()).second || pair(i) == pair(kept.back()))
      kept.push_back(i);
  std::sort(kept.begin(), kept.end());
  return kept;
}

LogHypervolumeImprovement::LogHypervolumeImprovement(const Posterior& first,
                                                     const Posterior& second, const Matrix& values,
                                                     const Vector& reference)
    : Acquisition(first), second_(second), probes_{Probe(first), Probe(second)} {
  require(values.cols() == 2 && reference.size() == 2 && values.allFinite() &&
              reference.allFinite() && first.model().x.cols() == second.model().x.cols(),
          "a hypervolume needs finite pairs, and two posteriors with the same inputs");
  std::vector<Index> front = unbeaten(values);
  std::sort(front.begin(), front.end(),
            [&](Index a, Index b) { return values(a, 0) < values(b, 0); });
  tops_.push_back(reference[1]);
  for (const Index i : front) {
    if (values(i, 0) >= reference[0] || values(i, 1) >= tops_.back()) continue;
    rights_.push_back(values(i, 0));
    tops_.push_back(values(i, 1));
  }
  rights_.push_back(reference[0]);
}

std::pair<MomentScore, MomentScore> LogHypervolumeImprovement::at(double mean, double variance,
                                                                  double other_mean,
                                                                  double other_variance) const {
  // With I(t) the expected improvement on t, a strip adds (I1(right) - I1(left)) I2(top). The sums
  // are over exp(scale), the largest product so far, since any of them may underflow.
  MomentScore left{-kInfinity, 0.0, 0.0}, first{0.0, 0.0, 0.0}, second{0.0, 0.0, 0.0};
  double scale = -kInfinity, total = 0.0;
  for (std::size_t i = 0; i < rights_.size(); ++i) {
    const MomentScore right = log_expected_improvement(mean, variance, rights_[i]);
    const MomentScore top = log_expected_improvement(other_mean, other_variance, tops_[i]);
    const double size = right.value + top.value;
    if (size > scale) {
      const double fade = std::exp(scale - size);
      for (double* sum :
           {&total, &first.by_mean, &first.by_variance, &second.by_mean, &second.by_variance})
        *sum *= fade;
      scale = size;
    }
    if (size > scale - 40.0) {
      const double whole = std::exp(size - scale);
      const double lost = whole * std::exp(std::min(left.value - right.value, 0.0));
      total += whole - lost;
      first.by_mean += whole * right.by_mean - lost * left.by_mean;
      first.by_variance += whole * right.by_variance - lost * left.by_variance;
      second.by_mean += (whole - lost) * top.by_mean;
      second.by_variance += (whole - lost) * top.by_variance;
    }
    left = right;
  }
  total = std::max(total, 1e-300);
  const double value = scale + std::log(total);
  return {{value, first.by_mean / total, first.by_variance / total},
          {value, second.by_mean / total, second.by_variance / total}};
}

void LogHypervolumeImprovement::score(MatrixView points, Vector& scores) {
  posterior().predict(points, means_[0], &scores);
  second_.predict(points, means_[1], &part_);
  for (Index i = 0; i < scores.size(); ++i)
    scores[i] = at(means_[0](i, 0), scores[i], means_[1](i, 0), part_[i]).first.value;
}

double LogHypervolumeImprovement::score_with_gradient(const Vector& point, Vector& gradient) {
  for (Probe& probe : probes_) probe.move_to(point);
  const auto [first, second] =
      at(probes_[0].mean(), probes_[0].variance(), probes_[1].mean(), probes_[1].variance());
  const auto slope = [](Probe& probe, const MomentScore& own, Vector& out) {
    probe.gradient(own.by_mean, probe.variance() < kSmallestVariance ? 0.0 : own.by_variance, out);
  };
  slope(probes_[0], first, gradient);
  slope(probes_[1], second, part_);
  gradient += part_;
  return first.value;
}

}  // namespace gpfin
