#pragma once

#include <vector>

#include "gpfin/numerics/simd.hpp"

namespace gpfin {

/// One term of a sum of kernels over one input, and where its parameters are in `theta`.
struct MarkovTerm {
  enum class Kind { white, constant, linear, brownian, matern12, matern32, matern52 };
  Kind kind;
  std::vector<Index> variances;  ///< The term's variance is their product.
  Index length = -1;             ///< Only a Matern has one.
};

/// Such a sum as a hidden state x, which steps from one time to a later one by x <- A x + N(0, Q).
/// The function is h(t)'x.
///
/// A Matern's state is white noise passed through one, two or three equal first-order filters. In
/// that basis A is triangular and no entry of Q is a difference, so both keep their precision
/// at any length scale.
class MarkovForm {
 public:
  /// A step holds A, then Q. Entry (i, i + k) of each is at kBand * i + k.
  static constexpr Index kBand = 3;

  /// What the passes over the rows need to know of one entry of the state.
  struct Entry {
    double level = 0.0, ramp = 0.0;
    double rate = 0.0;  ///< In a Matern, dx / dt = rate (link * the next entry - x).
    double link = 0.0;
    double drive = 0.0;  ///< The noise that enters it, per unit of rate * t, or of t in a walk.
    bool walks = false;

    double loading(double t) const { return level + ramp * t; }  ///< Its h(t).
  };

  MarkovForm(std::vector<MarkovTerm> terms, Index parameter_count);

  /// `theta` holds the logs of the kernel's parameters, then the log of the noise variance.
  void set(const Vector& theta);

  Index size() const { return static_cast<Index>(entries_.size()); }
  Index theta_size() const { return parameter_count_ + 1; }
  const Entry* entries() const { return entries_.data(); }
  double noise_variance() const { return noise_; }
  double white_variance() const { return white_; }
  /// Of the function at a time, without its white part.
  double variance_at(double t) const { return steady_ + walk_ * std::abs(t) + ramp_ * t * t; }

  /// A step `from` minus infinity gives the prior. The pointer holds until the next call.
  /// Gaps recur in a calendar, so their steps are remembered; each thread needs its own form.
  const double* step(double from, double to) {
    const double gap = to - from;
    const auto place = static_cast<Index>((simd::bits_of(gap) * 0x9E3779B97F4A7C15ULL) >> 59);
    const bool by_gap_alone = walk_ == 0.0 || from >= 0.0;
    double* const kept = &steps_(0, place);
    if (by_gap_alone && gaps_[place] == gap) return kept;
    gaps_[place] = by_gap_alone ? gap : kUndefined;
    write_step(from, to, kept);
    return kept;
  }

  /// Returns the gradient in `theta`, given for each entry of the state the derivatives in the logs
  /// of its variance and of its rate, and the derivative in the variance of the noise.
  Vector gradient(const Vector& by_variance, const Vector& by_rate, double by_noise) const;

 private:
  struct Part {
    MarkovTerm term;
    Index first, size;
    double variance = 0.0;
  };

  void write_step(double from, double to, double* out) const;

  std::vector<Part> parts_;
  std::vector<Entry> entries_;
  Index parameter_count_;
  double noise_ = 0.0, white_ = 0.0, steady_ = 0.0, walk_ = 0.0, ramp_ = 0.0;
  Matrix steps_;
  Vector gaps_;
};

}  // namespace gpfin
