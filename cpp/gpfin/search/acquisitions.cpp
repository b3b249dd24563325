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
std::unique_ptr<Acquisition> made_from_draws(AcquisitionContext& context) {
  return made<Kind>(context.support(kSupportSize), kLocations, kJointDraws, context.settings.seed);
}

std::unique_ptr<Acquisition> knowledge_gradient(AcquisitionContext& context) {
  return made<KnowledgeGradient>(context.support(kSupportSize / 2));
}

}  // namespace

const Support& AcquisitionContext::support(Index size) {
  return owned_support.emplace(posterior,
                               likely_minimisers(posterior, domain, settings, feasibility, size));
}

const std::vector<NamedAcquisition>& named_acquisitions() {
  static const std::vector<NamedAcquisition> all = {
      {"ei",
       [](AcquisitionContext& context) {
         // With noise, what can improve is the lowest posterior mean.
         return context.noisy && context.margin == 0.0
                    ? knowledge_gradient(context)
                    : made<LogExpectedImprovement>(context.posterior,
                                                   context.best - context.margin);
       }},
      {"pi",
       [](AcquisitionContext& context) {
         return made<LogProbabilityOfImprovement>(context.posterior, context.best - context.margin);
       }},
      {"ucb",
       [](AcquisitionContext& context) {
         return made<ConfidenceBound>(context.posterior, context.kappa);
       }},
      {"thompson",
       [](AcquisitionContext& context) {
         return made<ThompsonSample>(context.support(kSupportSize), context.settings.seed);
       }},
      {"mes",
       [](AcquisitionContext& context) {
         return made<MaxValueEntropy>(context.support(kSupportSize), kMinima,
                                      context.settings.seed);
       }},
      {"kg", knowledge_gradient},
      {"es", made_from_draws<EntropySearch>},
      {"pes", made_from_draws<PredictiveEntropySearch>},
  };
  return all;
}

const NamedAcquisition& acquisition_named(const std::string& name) {
  for (const NamedAcquisition& named : named_acquisitions())
    if (named.name == name) return named;
  throw InputError("there is no acquisition function named " + name);
}

}  // namespace gpfin
