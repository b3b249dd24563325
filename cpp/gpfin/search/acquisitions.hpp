#pragma once

#include <memory>
#include <string>

#include "gpfin/acquisition/support.hpp"

namespace gpfin {

/// What is known when a point is chosen. Values are the model's, and lower is better.
struct AcquisitionContext {
  const Posterior& posterior;
  const SearchDomain& domain;
  MaximizerSettings settings;
  double best;    ///< The incumbent's value.
  double margin;  ///< By how much a value must beat it to count.
  double kappa;
  bool noisy;
  /// The log probability that the measured constraints hold; null if there are none.
  Acquisition* feasibility;
  std::optional<Support> owned_support = {};

  /// So many likely points, which last as long as the step.
  const Support& support(Index size);
};

struct NamedAcquisition {
  std::string name;
  std::unique_ptr<Acquisition> (*make)(AcquisitionContext& context);
};

/// The acquisition functions that a search can be asked for.
const std::vector<NamedAcquisition>& named_acquisitions();

/// Throws `InputError` if there is none of that name.
const NamedAcquisition& acquisition_named(const std::string& name);

}  // namespace gpfin
