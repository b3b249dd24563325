#pragma once

#include "gpfin/search/design.hpp"
#include "gpfin/search/replicates.hpp"
#include "gpfin/search/step_schedule.hpp"
#include "gpfin/search/surrogate.hpp"

namespace gpfin {

/// What a search remembers besides its history. With both, it goes on as if unbroken.
struct SearchMemory {
  /// The place of the neighbourhood's model among the `fits`.
  static constexpr Index kLocalFit = -1;
  /// The place of the last test for noise: its `theta` is 1 if it found some, and 0 if not.
  static constexpr Index kNoiseTest = -2;
  /// The place of the last restart, whose `next_restart` is its first row.
  static constexpr Index kRestart = -3;

  std::uint32_t drawn = 0;  ///< How much of the design's sequence has been used.
  WarmStarts fits;
};

/// A point, with the model's median and standard deviation of the loss there.
struct Recommendation {
  Vector point;
  double loss, deviation;
};

/// Bayesian optimisation, a step at a time: `ask` for a point, then `tell` its losses. It serves
/// one thread at a time. A call that throws leaves it as it was.
class Searcher {
 public:
  /// Given a `noisy_model`, it looks out for noise, and takes that model once it has noticed some.
  Searcher(std::shared_ptr<const SearchDomain> domain, LossModel model, SearchOptions options,
           std::optional<LossModel> noisy_model = {});

  const SearchDomain& domain() const { return *domain_; }
  const History& record() const { return history_; }
  const SearchMemory& memory() const { return memory_; }
  void remember(SearchMemory memory);

  /// Whether every point of a finite space has been asked for or told. With noise, only if the
  /// space has none.
  bool exhausted();

  /// Chooses the next point and returns its row; nothing if no new point is found.
  std::optional<Index> ask();

  /// Forgets the last row, which must be pending.
  void drop_pending();

  /// Whether noise was declared, or has been noticed.
  bool noisy() const { return regime(ReplicateTest(history_), memory_.fits).noisy; }

  /// Opens a row for a point from elsewhere, which may lie outside the domain.
  Index open(const Vector& point, bool local = false);

  /// The first pending row that has this point, or else a new one.
  Index row_for(const Vector& point);

  /// Each constraint is at most 0 where it holds.
  void tell(Index row, const Vector& losses, const Vector& constraints = {});

  /// The feasible rows that no other dominates.
  std::vector<Index> best_rows() const;

  /// Where the first loss is believed lowest. Nothing if no row is feasible, or no two losses
  /// differ.
  std::optional<Recommendation> recommend() const;

  /// The model of the whole space at these inputs: `WarpedPosterior::band`, then the acquisition
  /// over the span of its scores, from 0 to 1. Nothing if no two losses differ. The fit is
  /// remembered.
  std::optional<Matrix> picture(const Matrix& inputs, double deviations);

 private:
  std::uint64_t step_seed() const;
  std::optional<Trial> from_models(WarmStarts& fits) const;
  NoiseRegime regime(const ReplicateTest& replicates, const WarmStarts& fits) const;
  Index restart_size() const { return domain_->size() + 3; }
  Index first_row_seen(WarmStarts& fits) const;
  void test_for_noise(const ReplicateTest& replicates, WarmStarts& fits) const;
  std::optional<Trial> replicate_step(const ReplicateTest& replicates, const StepSchedule& schedule,
                                      const WarmStarts& fits) const;
  std::optional<Trial> local_step(const Observations& data, const NoiseRegime& regime, Index misses,
                                  WarmStarts& fits) const;
  std::optional<Trial> trial_at(const std::optional<Vector>& inputs, bool local,
                                bool repeats) const;

  std::shared_ptr<const SearchDomain> domain_;
  LossModel model_;
  std::optional<LossModel> noisy_model_;
  SearchOptions options_;
  Design design_;
  History history_;
  SearchMemory memory_;
};

}  // namespace gpfin
