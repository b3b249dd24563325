#include "gpfin/gp/markov_form.hpp"

#include <cmath>
#include <utility>

namespace gpfin {
namespace {

using TermKind = MarkovTerm::Kind;
constexpr Index kKeptSteps = 32;

bool is_matern(TermKind kind) { return kind >= TermKind::matern12; }

Index state_size(TermKind kind) {
  if (kind == TermKind::white) return 0;
  return kind == TermKind::matern52 ? 3 : kind == TermKind::matern32 ? 2 : 1;
}

/// The covariance of unit noise after a + 1 filters with that after b + 1.
constexpr double kFiltered[3][3] = {
    {1.0 / 2, 1.0 / 4, 1.0 / 8}, {1.0 / 4, 1.0 / 4, 3.0 / 16}, {1.0 / 8, 3.0 / 16, 3.0 / 16}};

/// tails[k] <- the chance that a Poisson count of mean x is above k, up to k = `top`.
void poisson_tails(double x, double none, Index top, double* tails) {
  double chances[5] = {none};
  for (Index k = 1; k <= top; ++k) chances[k] = chances[k - 1] * (x / static_cast<double>(k));
  double tail = x > 1.0 ? 1.0 : 0.0;
  if (x > 1.0) {
    for (Index k = 0; k <= top; ++k) tail -= chances[k];
  } else {
    double count = static_cast<double>(top);
    for (double term = chances[top]; term > 1e-16 * tail; tail += term) term *= x / ++count;
  }
  for (Index k = top; k >= 0; tail += chances[k--]) tails[k] = tail;
}

/// A step of u time constants.
void write_matern_step(Index size, double u, double drive, double* a, double* q) {
  u = std::min(u, 1e3);
  const double decay = simd::exp_negative(u), carried[] = {decay, decay * u, 0.5 * decay * u * u};
  double tails[5];
  poisson_tails(2.0 * u, decay * decay, 2 * size - 2, tails);
  for (Index i = 0; i < size; ++i)
    for (Index k = 0, later = size - 1 - i; k <= later; ++k) {
      a[MarkovForm::kBand * i + k] = carried[k];
      q[MarkovForm::kBand * i + k] = drive * kFiltered[later][later - k] * tails[2 * later - k];
    }
}

}  // namespace

MarkovForm::MarkovForm(std::vector<MarkovTerm> terms, Index parameter_count)
    : parameter_count_(parameter_count) {
  const auto known = [&](Index place) { return place >= 0 && place < parameter_count; };
  Index first = 0;
  for (MarkovTerm& term : terms) {
    require(std::all_of(term.variances.begin(), term.variances.end(), known) &&
                (!is_matern(term.kind) || known(term.length)),
            "a term names a parameter that the kernel lacks");
    const Index count = state_size(term.kind);
    parts_.push_back({std::move(term), first, count});
    first += count;
  }
  entries_.resize(static_cast<std::size_t>(std::max<Index>(first, 1)));
  steps_.setZero(2 * kBand * size(), kKeptSteps);
  set(Vector::Zero(theta_size()));
}

void MarkovForm::set(const Vector& theta) {
  require(theta.size() == theta_size(), "theta needs one entry per hyperparameter");
  require(
      (theta.head(parameter_count_).array().abs() < 700.0).all() && theta[parameter_count_] < 700.0,
      "theta holds logarithms, which must lie between -700 and 700");
  gaps_.setConstant(kKeptSteps, kUndefined);
  noise_ = std::exp(theta[parameter_count_]);
  white_ = steady_ = walk_ = ramp_ = 0.0;
  for (Part& part : parts_) {
    part.variance = 1.0;
    for (const Index place : part.term.variances) part.variance *= std::exp(theta[place]);
    Entry* const block = entries_.data() + part.first;
    const TermKind kind = part.term.kind;
    if (kind == TermKind::white) {
      white_ += part.variance;
    } else if (kind == TermKind::linear) {
      block->ramp = 1.0;
      ramp_ += part.variance;
    } else if (kind == TermKind::brownian) {
      *block = {1.0, 0.0, 0.0, 0.0, part.variance, true};
      walk_ += part.variance;
    } else {
      block->level = 1.0;
      steady_ += part.variance;
    }
    if (!is_matern(kind)) continue;
    const Index last = part.size - 1;
    for (Index i = 0; i <= last; ++i) {
      block[i].rate =
          std::sqrt(static_cast<double>(2 * last + 1)) / std::exp(theta[part.term.length]);
      block[i].link = i < last;
    }
    block[last].drive = part.variance / kFiltered[last][last];
  }
}

void MarkovForm::write_step(double from, double to, double* out) const {
  const bool first = from == -kInfinity;
  for (const Part& part : parts_) {
    if (part.size == 0) continue;
    const Entry* const block = entries() + part.first;
    double *const a = out + kBand * part.first, *const q = a + kBand * size();
    if (is_matern(part.term.kind)) {
      write_matern_step(part.size, block->rate * (to - from), block[part.size - 1].drive, a, q);
    } else if (!block->walks) {
      *a = !first;
      *q = first ? part.variance : 0.0;
    } else if (first || (from < 0.0 && to >= 0.0)) {
      *a = 0.0;
      *q = part.variance * std::abs(to);
    } else {
      *a = from < 0.0 ? to / from : 1.0;  // Before zero, the walk is a bridge to zero.
      *q = part.variance * (to - from) * *a;
    }
  }
}

Vector MarkovForm::gradient(const Vector& by_variance, const Vector& by_rate,
                            double by_noise) const {
  Vector out = Vector::Zero(theta_size());
  out[parameter_count_] = noise_ * by_noise;
  for (const Part& part : parts_) {
    double total = part.size == 0 ? part.variance * by_noise : 0.0;
    for (Index i = part.first; i < part.first + part.size; ++i) {
      total += by_variance[i];
      if (is_matern(part.term.kind)) out[part.term.length] -= by_rate[i];
    }
    for (const Index place : part.term.variances) out[place] += total;
  }
  return out;
}

}  // namespace gpfin
