"""The acquisition functions by name. Each builds the core's object for one step."""

from collections.abc import Callable
from dataclasses import dataclass

from gpfin._base import core

# How many points stand for the whole space, and how many of them may be the minimiser.
_SUPPORT, _LOCATIONS = 192, 24
_DRAWS = 512


@dataclass(slots=True)
class Step:
    """What is known when a point is chosen. Values are the model's, and lower is better."""

    posterior: core.Posterior
    domain: core.SearchDomain
    settings: core.SearchSettings
    seed: int
    #: The incumbent's value, less xi.
    threshold: float
    kappa: float
    #: The log probability that the measured constraints hold, if there are any.
    feasibility: core.Acquisition | None

    def support(self, size: int = _SUPPORT) -> core.Support:
        points = core.likely_minimisers(
            self.posterior, self.domain, self.settings, self.feasibility, size
        )
        return core.Support(self.posterior, points)


ACQUISITIONS: dict[str, Callable[[Step], core.Acquisition]] = {
    "ei": lambda step: core.LogExpectedImprovement(step.posterior, step.threshold),
    "pi": lambda step: core.LogProbabilityOfImprovement(step.posterior, step.threshold),
    "ucb": lambda step: core.ConfidenceBound(step.posterior, step.kappa),
    "thompson": lambda step: core.ThompsonSample(step.support(), step.seed),
    "mes": lambda step: core.MaxValueEntropy(step.support(), 16, step.seed),
    "kg": lambda step: core.KnowledgeGradient(step.support(_SUPPORT // 2)),
    "es": lambda step: core.EntropySearch(step.support(), _LOCATIONS, _DRAWS, step.seed),
    "pes": lambda step: core.PredictiveEntropySearch(step.support(), _LOCATIONS, _DRAWS, step.seed),
}
