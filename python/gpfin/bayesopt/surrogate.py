"""From observations to the next point: models of the objective and of each constraint."""

import math
from typing import NamedTuple

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.bayesopt.acquisitions import ACQUISITIONS, Step
from gpfin.bayesopt.designs import sobol_points
from gpfin.bayesopt.history import Observations
from gpfin.bayesopt.model import Belief, Start, model_for, thinned
from gpfin.bayesopt.options import Options
from gpfin.bayesopt.space import Space

# Without a margin, "pi" creeps along in ever smaller steps. It is in deviations of the values.
_PI_MARGIN = 0.01
# A model holds at most this many observations, which bounds the time of a step.
_MOST_HELD = 1000

#: Where each model's next fit starts: the objective's at 0, and each constraint's after it.
Starts = dict[int, Start]


class View(NamedTuple):
    """The models' picture of the search."""

    #: Of the objective; None while its values are all equal.
    belief: Belief | None
    #: The posterior that a search runs on. It takes the models' word for pending points.
    posterior: core.Posterior
    #: For each constraint, the log probability that it holds.
    chances: list[core.Acquisition]
    #: The best feasible observation and its value, which is infinite if there is none.
    incumbent: int
    best: float


class Surrogate:
    """It keeps no state of its own: what a fit learns goes into the ``starts`` that it is given."""

    def __init__(self, space: Space, options: Options, *, warped: bool = True) -> None:
        self._options = options
        count = len(space.names)
        self._model = model_for(options.kernel, space.width, options.noisy, warped)
        self._domain = core.SearchDomain(
            [core.Axis(*axis) for axis in space.axes],
            sobol_points(count, min(1024, 64 << math.ceil(math.log2(count)))),
            space.allowed and (lambda inputs: space.allows(space.from_inputs(inputs.tolist()))),
        )

    def view(self, data: Observations, starts: Starts) -> View | None:
        """Fit the models. Return None if the observations do not differ in any way that counts."""
        inputs, losses, constraints, pending = data
        if len(losses) == 0:
            return None
        if math.isnan(losses[losses.argmax()]):  # The first NaN counts as the highest.
            if np.isnan(losses).all():
                return None
            losses = np.fmin(losses, np.nanmax(losses))  # A failure counts as the worst value seen.
        feasible = data.feasible() if constraints.size else None
        if len(losses) > _MOST_HELD:
            ranked = losses if feasible is None else np.where(feasible, losses, math.inf)
            rows = thinned(ranked, _MOST_HELD)
            inputs, losses, constraints = inputs[rows], losses[rows], constraints[rows]
            feasible = None if feasible is None else feasible[rows]

        chances: list[core.Acquisition] = []
        posterior, misses = None, []
        for at in range(constraints.shape[1]):
            if bound := self._believe(at + 1, inputs, _violations(constraints[:, at]), starts):
                limit = bound.warp.apply(0.0)
                posterior, believed = _with_pending(bound.posterior, pending)
                misses.append(believed > limit)
                chances.append(core.LogProbabilityOfImprovement(posterior, limit))
        belief = self._believe(0, inputs, losses, starts)
        if belief is None:
            return None if posterior is None else View(None, posterior, chances, 0, math.inf)

        values = belief.values
        if self._options.noisy:
            values = belief.posterior.predict(inputs, False)[0][:, 0]
        if feasible is not None:
            values = np.where(feasible, values, math.inf)
        incumbent = int(values.argmin())
        best = float(values[incumbent])
        posterior = belief.posterior
        if len(pending):
            posterior, believed = _with_pending(posterior, pending)
            best = min(best, np.where(np.any(misses, axis=0), math.inf, believed).min())
        return View(belief, posterior, chances, incumbent, best)

    def acquisition(self, view: View, seed: int) -> core.Acquisition:
        """Return what the next point maximises: until one is feasible, the chance that it is."""
        belief, posterior, chances, _, best = view
        options = self._options
        feasibility = core.FeasibilityWeighted(posterior, None, 0, chances) if chances else None
        if belief is None or best == math.inf:
            return feasibility or core.ConfidenceBound(posterior, options.kappa)
        threshold = belief.warp.apply(belief.warp.invert(best) - options.xi) if options.xi else best
        if options.xi is None and options.acquisition == "pi":
            threshold -= _PI_MARGIN
        settings = core.SearchSettings(view.incumbent, seed, options.noisy)
        step = Step(posterior, self._domain, settings, seed, threshold, options.kappa, feasibility)
        own = ACQUISITIONS[options.acquisition](step)
        return core.FeasibilityWeighted(posterior, own, best, chances) if chances else own

    def propose(self, view: View, seed: int) -> Array | None:
        """Return the inputs of the next point, or None if the search met none that it may take."""
        settings = core.SearchSettings(view.incumbent, seed, self._options.noisy)
        return self.acquisition(view, seed).maximize(self._domain, settings)

    def recommend(self, view: View, seed: int) -> Array | None:
        """Return the inputs with the lowest posterior mean, of those very likely to be feasible."""
        settings = core.SearchSettings(view.incumbent, seed, True)
        aim: core.Acquisition = core.ConfidenceBound(view.posterior, 0.0)
        if not view.chances:
            return aim.maximize(self._domain, settings)
        # A high power of the probability keeps the answer clear of a constraint's uncertain edge.
        cautious = core.FeasibilityWeighted(view.posterior, aim, view.best, view.chances * 16)
        found = cautious.maximize(self._domain, settings)
        if found is None or sum(c.score(found[None])[0] for c in view.chances) < math.log(0.95):
            return None
        return found

    def _believe(self, model: int, inputs: Array, losses: Array, starts: Starts) -> Belief | None:
        if losses[0] == losses[-1] and losses.min() == losses.max():
            return None
        starts[model] = self._model.fit(inputs, losses, starts.get(model, self._model.first_start))
        return self._model.condition(inputs, losses, starts[model].theta)


def _violations(measured: Array) -> Array:
    """Return a constraint's values, where one that is missing counts as a clear violation."""
    known = measured[np.isfinite(measured)]
    size = np.abs(known).max(initial=0.0) or 1.0
    return np.nan_to_num(measured, nan=size, posinf=size, neginf=-size)


def _with_pending(posterior: core.Posterior, pending: Array) -> tuple[core.Posterior, Array]:
    """Taking the model's word for points still under way leaves nothing to gain near them."""
    if not len(pending):
        return posterior, pending[:, 0]
    believed, _ = posterior.predict(pending, False)
    return posterior.extended(pending, believed), believed[:, 0]
