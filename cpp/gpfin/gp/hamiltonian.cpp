#include "gpfin/gp/hamiltonian.hpp"

#include <cmath>

#include "gpfin/numerics/interrupt.hpp"
#include "gpfin/numerics/random.hpp"

namespace gpfin {
namespace {

// A trajectory lasts a uniform time up to this, in posterior deviations; a fixed time would
// resonate with some direction.
constexpr double kLongestTime = 5.0;
constexpr int kMostLeapfrogSteps = 100;
constexpr double kDivergentEnergy = 1000.0;

/// The dual averaging of Hoffman and Gelman (2014), with their constants.
class StepSize {
 public:
  explicit StepSize(double step)
      : anchor_(std::log(10.0 * step)), log_(std::log(step)), average_(log_) {}

  void learn(double shortfall) {
    ++count_;
    error_ += (shortfall - error_) / (count_ + 10.0);
    log_ = std::clamp(anchor_ - std::sqrt(count_) / 0.05 * error_, -20.0, 1.0);
    average_ += std::pow(count_, -0.75) * (log_ - average_);
  }

  double current() const { return std::exp(log_); }
  double settled() const { return std::exp(average_); }

 private:
  double anchor_, log_, average_, error_ = 0.0, count_ = 0.0;
};

class Sampler {
 public:
  Sampler(Evidence& evidence, const Hyperprior& prior, const Vector& start, std::uint64_t seed)
      : evidence_(evidence),
        prior_(prior),
        random_(seed),
        position_(start.cwiseMax(prior.lower).cwiseMin(prior.upper)) {
    set_scales(Vector::Constant(start.size(), 0.5));
    density_ = log_posterior(evidence, prior, position_, gradient_);
    if (density_ == -kInfinity) throw NumericalError("the likelihood is not finite at the start");
  }

  const Vector& position() const { return position_; }
  bool diverged() const { return diverged_; }

  void set_scales(const Vector& scales) {
    scales_ = (prior_.lower.array() < prior_.upper.array()).select(scales, 0.0);
  }

  /// One trajectory and its Metropolis test. Returns the chance of acceptance.
  double move(double step) {
    Vector momentum(position_.size()), position = position_, gradient = gradient_;
    for (double& entry : momentum) entry = random_.normal();
    const double energy = 0.5 * momentum.squaredNorm() - density_;
    const double longest = std::min<double>(kLongestTime / step, kMostLeapfrogSteps);
    double density = density_, error = 0.0;
    diverged_ = false;
    for (int left = 1 + static_cast<int>(random_.uniform() * longest); left > 0; --left) {
      poll_interrupt();
      momentum += 0.5 * step * scales_.cwiseProduct(gradient);
      position += step * scales_.cwiseProduct(momentum);
      bounce(position, momentum);
      density = log_posterior(evidence_, prior_, position, gradient);
      if (density > -kInfinity) momentum += 0.5 * step * scales_.cwiseProduct(gradient);
      error = 0.5 * momentum.squaredNorm() - density - energy;
      diverged_ = !(error < kDivergentEnergy);
      if (diverged_) return 0.0;
    }
    const double chance = std::exp(-std::max(error, 0.0));
    if (random_.uniform() < chance) {
      position_ = position;
      gradient_ = gradient;
      density_ = density;
    }
    return chance;
  }

 private:
  /// Folds a step that left the box back into it, which keeps volume and can be reversed.
  void bounce(Vector& position, Vector& momentum) const {
    for (Index p = 0; p < position.size(); ++p) {
      const double lower = prior_.lower[p], width = prior_.upper[p] - lower;
      if (position[p] >= lower && position[p] <= prior_.upper[p]) continue;
      const double folded = std::remainder(position[p] - lower, 2.0 * width);
      position[p] = lower + std::abs(folded);
      if (folded < 0.0) momentum[p] = -momentum[p];
    }
  }

  Evidence& evidence_;
  const Hyperprior& prior_;
  Random random_;
  Vector position_, gradient_, scales_;
  double density_;
  bool diverged_ = false;
};

}  // namespace

Chain sample_hyperparameters(Evidence& evidence, const Hyperprior& prior, const Vector& start,
                             int warmup, int draws, double target_acceptance, std::uint64_t seed) {
  prior.check(evidence.size());
  require(start.size() == evidence.size() && start.allFinite(),
          "the start needs one finite entry per hyperparameter");
  require(warmup >= 0 && draws > 0 && target_acceptance > 0.0 && target_acceptance < 1.0,
          "a chain needs draws, and a target acceptance between 0 and 1");

  Sampler sampler(evidence, prior, start, seed);
  StepSize step(0.2);
  // The warm-up finds the posterior, measures its spread twice, and ends by settling the step.
  int done = 0;
  for (const double share : {0.15, 0.4, 0.8, 1.0}) {
    const int length = static_cast<int>(share * warmup) - done;
    Matrix visited(length, start.size());
    for (int i = 0; i < length; ++i, ++done) {
      step.learn(target_acceptance - sampler.move(step.current()));
      visited.row(i) = sampler.position();
    }
    if (share == 0.15 || share == 1.0 || length < 10) continue;
    const Vector squares = (visited.rowwise() - visited.colwise().mean()).colwise().squaredNorm();
    sampler.set_scales(((squares.array() + 0.01) / length).sqrt());
    step = StepSize(step.settled());
  }

  Chain chain{Matrix(draws, start.size())};
  for (int i = 0; i < draws; ++i) {
    sampler.move(step.settled());
    chain.divergences += sampler.diverged();
    chain.draws.row(i) = sampler.position();
  }
  return chain;
}

}  // namespace gpfin
