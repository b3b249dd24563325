#pragma once

#include <deque>
#include <map>

#include "gpfin/search/acquisitions.hpp"
#include "gpfin/search/loss_model.hpp"
#include "gpfin/search/observations.hpp"

namespace gpfin {

struct SearchOptions {
  std::string acquisition = "ei";
  std::optional<double> xi = {};  ///< In the losses' units.
  double kappa = 2.0;
  bool noisy = false;
  bool local_steps = true;  ///< Where the domain suits them, and there is one objective.
  Index objectives = 1;
  Index initial_points = 5;
  std::uint64_t seed = 0;
  /// Whether a point may be tried again once noise is noticed. With `noisy`, it always may.
  bool repeats_in_noise = false;
};

/// What the models take the objective to be at one step.
struct NoiseRegime {
  const LossModel& model;
  bool noisy;
  bool repeats;  ///< Whether a point may be tried again.
};

/// Where each model's next fit starts: the objectives' from 0, and the constraints' after them.
using WarmStarts = std::map<Index, WarmStart>;

/// The models of the whole space at one step. Pending points are taken to give their predicted
/// means, as in the kriging believer.
class Surrogate {
 public:
  /// Fits the models from `starts`, which it updates; unless `refit`, only those that have none.
  /// The domain, the options and the data must outlive it, and the data must have rows.
  Surrogate(const SearchDomain& domain, const SearchOptions& options, const NoiseRegime& regime,
            const Observations& data, WarmStarts& starts, bool refit, std::uint64_t seed);

  /// Whether the losses or the constraints vary at all. If not, nothing below may be used.
  bool informed() const { return posterior_ != nullptr; }

  /// Of the first objective; null while its values are all equal.
  const WarpedPosterior* warped() const {
    return objectives_.empty() ? nullptr : objectives_[0].warped;
  }

  /// Whether there is a feasible observation, and a model of its objective.
  bool has_incumbent() const { return best_ < kInfinity; }
  const MaximizerSettings& settings() const { return settings_; }
  const Posterior& posterior() const { return *posterior_; }

  /// What the next point maximises: until one is feasible, the chance that it is.
  Acquisition& acquisition();

  /// An acquisition times the chance that the measured constraints hold.
  Acquisition& weighted(Acquisition& base);

  /// The inputs with the lowest posterior mean, of those very likely to be feasible.
  std::optional<Vector> recommend();

 private:
  /// The model of one objective or constraint, and its posterior given the pending points too.
  struct Outcome {
    const WarpedPosterior* warped;
    const Posterior* posterior;
    Vector values;  ///< For each observation, then each pending point.
  };

  std::optional<Outcome> fit_outcome(const LossModel& model, const Vector& losses, WarmStart& start,
                                     bool refit);
  bool exploits() const;
  Acquisition& hypervolume();
  Acquisition& adopt(std::unique_ptr<Acquisition> acquisition);

  const SearchDomain& domain_;
  const SearchOptions& options_;
  const Observations& data_;
  bool noisy_;
  std::deque<WarpedPosterior> warped_;
  std::deque<Posterior> extended_;
  std::vector<Outcome> objectives_;
  const Posterior* posterior_ = nullptr;
  Mask feasible_;  ///< For each observation, then each pending point.
  MaximizerSettings settings_;
  double best_ = kInfinity;
  std::optional<AcquisitionContext> context_;
  std::vector<std::unique_ptr<Acquisition>> owned_;
  /// For each constraint, the log probability that it holds.
  std::vector<Acquisition*> log_feasibilities_;
};

}  // namespace gpfin
