#pragma once

#include "gpfin/acquisition/domain.hpp"
#include "gpfin/numerics/sobol.hpp"
#include "gpfin/search/history.hpp"

namespace gpfin {

/// Points chosen without a model, which cover what a domain admits evenly.
class Design {
 public:
  /// The domain must outlive it.
  Design(const SearchDomain& domain, std::uint64_t seed);

  /// A point that is not in the history, or nothing if none is found. `drawn` counts the numbers of
  /// the sequence that have been used. If `repeats`, a space that has run out is gone over again.
  std::optional<Vector> draw(const History& history, std::uint32_t& drawn, bool repeats);

  /// The first point of a finite space that is admitted and not in the history, which must have
  /// only grown. Nothing if there is none, or if the space is too large to go through.
  std::optional<Vector> first_untried(const History& history);

  /// Call this after the history has lost rows.
  void rewind_to(const History& history);

  /// Whether the history is known to hold every point that the domain admits.
  bool exhausted(const History& history) { return !first_untried(history) && listed_; }

  /// Whether the domain is known to admit no point at all.
  bool empty(const History& history) { return exhausted(history) && !any_admitted_; }

 private:
  Vector candidate(std::uint32_t number) const;
  Vector walk(Vector codes, Random& random) const;
  void advance(Index axis);

  const SearchDomain& domain_;
  std::uint64_t seed_;
  Sobol sobol_;
  bool listed_, at_end_ = false, cursor_admitted_ = false, any_admitted_ = false;
  Vector cursor_;  ///< The codes that the listing has reached.
  Index visits_ = 0;
  Index rows_passed_ = 0;  ///< The size of the history when the listing last moved.
};

/// Up to `count` distinct points of a design, a row each.
Matrix spread_points(const SearchDomain& domain, Index count, std::uint64_t seed);

}  // namespace gpfin
