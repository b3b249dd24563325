#include "gpfin/search/acquisitions.hpp"

#include "gpfin/acquisition/confidence_bound.hpp"
#include "gpfin/acquisition/entropy_search.hpp"
#include "gpfin/acquisition/improvement.hpp"
#include "gpfin/acquisition/knowledge_gradient.hpp"
#include "gpfin/acquisition/max_value_entropy.hpp"
#include "gpfin/acquisition/predictive_entropy.hpp"
#include "gpfin/acquisition/thompson.hpp"

namespace gpfin {
namespace {

// How many points stand for the whole space, and how many of them may be the minimiser.
constexpr Index kSupportSize = 192, kLocations = 24, kJointDraws = 512, kMinima = 16;

template <class Kind, class... Arguments>
std::unique_ptr<Acquisition> made(const Arguments&... arguments) {
  return std::make_unique<Kind>(arguments...);
}

template <class Kind>
std::unique_ptr<Acquisition> made_from_draws(Step& step) {
  return made<Kind>(step.support(kSupportSize), kLocations, kJointDraws, step.settings.seed);
}

std::unique_ptr<Acquisition> knowledge_gradient(Step& step) {
  return made<KnowledgeGradient>(step.support(kSupportSize / 2));
}

}  // namespace

const Support& Step::support(Index size) {
  return kept.emplace(posterior, likely_minimisers(posterior, domain, settings, feasibility, size));
}

const std::vector<NamedAcquisition>& named_acquisitions() {
  static const std::vector<NamedAcquisition> all = {
      {"ei",
       [](Step& step) {
         // With noise, what can improve is the lowest posterior mean.
         return step.noisy && step.margin == 0.0
                    ? knowledge_gradient(step)
                    : made<LogExpectedImprovement>(step.posterior, step.best - step.margin);
       }},
      {"pi",
       [](Step& step) {
         return made<LogProbabilityOfImprovement>(step.posterior, step.best - step.margin);
       }},
      {"ucb", [](Step& step) { return made<ConfidenceBound>(step.posterior, step.kappa); }},
      {"thompson",
       [](Step& step) {
         return made<ThompsonSample>(step.support(kSupportSize), step.settings.seed);
       }},
      {"mes",
       [](Step& step) {
         return made<MaxValueEntropy>(step.support(kSupportSize), kMinima, step.settings.seed);
       }},
      {"kg", knowledge_gradient},
      {"es", made_from_draws<EntropySearch>},
      {"pes", made_from_draws<PredictiveEntropySearch>},
  };
  return all;
}

const NamedAcquisition& acquisition_named(const std::string& name) {
  for (const NamedAcquisition& own : named_acquisitions())
    if (own.name == name) return own;
  throw InputError("there is no acquisition function named " + name);
}

}  // namespace gpfin
