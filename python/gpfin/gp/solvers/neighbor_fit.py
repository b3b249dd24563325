"""The search for hyperparameters under Vecchia's likelihood.

It works on a sample of the likelihood's terms, so that its cost hardly grows with the rows. Each
term still has its neighbours among all the rows. They are found again as the scales are learned.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.progress import progress_bar
from gpfin.gp.fitting.hyperparameters import optimum_of
from gpfin.gp.fitting.mixture_start import has_unset_mixture
from gpfin.gp.fitting.multistart import local_optima, maximize_evidence
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.solvers.dense import serial_model
from gpfin.gp.solvers.neighbor_metric import metric_of
from gpfin.gp.state import Observations

FEW_NEIGHBORS = 30
# The starts are compared in a first stage, with fewer neighbours still. The others refine the best.
_FIRST_NEIGHBORS, _FIRST_TERMS, _TERMS, _FEWEST_TERMS = 15, 1000, (2000, 8000), 2000
# A sample's own error is worth about half a unit of log likelihood for each parameter. A stage ends
# at a step that gains this much for each, or at the second figure once all the terms are in.
_GAIN_BY_PARAMETER, _FINE_GAIN = 0.04, 1e-3


@dataclass(frozen=True)
class NeighborFit:
    kernel: core.Kernel
    #: Whether the kernel has a full metric.
    rotated: bool
    trend: core.Trend | None
    neighbors: int

    def model(self, rows: Observations, theta: Array) -> core.NeighborModel:
        metric = metric_of(self.kernel, LogParameters.of(theta).kernel_values, rows.x, self.rotated)
        return core.NeighborModel(serial_model(self.kernel, rows, self.trend), metric)

    def learn(self, problem: FittingProblem, n_restarts: object, progress: bool) -> Array:
        rows = problem.data.rows.informative()
        with _bar(progress, 1 + len(_TERMS)) as done:
            theta = self._best_start(problem, rows, n_restarts)
            done()
            for terms in _TERMS:
                fit = self._refined(problem, rows, theta, terms)
                theta = fit.theta
                done()
        return optimum_of(fit)

    def _best_start(self, problem: FittingProblem, rows: Observations, n_restarts: object) -> Array:
        space, count = problem.space, min(self.neighbors, _FIRST_NEIGHBORS)
        sample, share = _sample(self.model(rows, space.starts[0]), count, _FIRST_TERMS, len(rows))

        def evaluate(theta: Array) -> tuple[float, Array]:
            # Beside a prior that holds the scales in reach, a sample counts only for its own size.
            value, gradient = sample(theta)
            return share * value, share * gradient

        evidence = core.CalledEvidence(evaluate, len(problem.theta))
        if has_unset_mixture(problem.kernel, problem.scales):
            return maximize_evidence(problem, evidence, n_restarts)
        starts, prior = problem.starts(n_restarts), space.prior(on_sample=True)
        optima = local_optima(
            problem, evidence, starts, prior, _GAIN_BY_PARAMETER * len(problem.theta)
        )
        return max(optima, key=lambda fit: fit.value).theta

    def _refined(
        self, problem: FittingProblem, rows: Observations, theta: Array, terms: int
    ) -> core.Fit:
        last = terms == _TERMS[-1]
        count = self.neighbors if last else min(self.neighbors, FEW_NEIGHBORS)
        terms = max(terms * FEW_NEIGHBORS // max(count, FEW_NEIGHBORS), _FEWEST_TERMS)
        sample, share = _sample(self.model(rows, theta), count, terms, len(rows))
        sample(theta)
        fine = last and len(rows) <= _FEWEST_TERMS
        return core.fit_hyperparameters(
            sample,
            theta[None],
            problem.space.prior(),
            _FINE_GAIN if fine else _GAIN_BY_PARAMETER * len(theta) / share,
            curvature=sample.information() + np.eye(len(theta)) / share,
            trust_curvature=not fine,
        )


def _sample(
    model: core.NeighborModel, neighbors: int, terms: int, rows: int
) -> tuple[core.NeighborEvidence, float]:
    """Return an estimate of the likelihood from about so many terms, and their share of all."""
    n_whole_terms = rows if terms >= rows else max(terms**2 // (4 * rows), 1)
    return core.NeighborEvidence(model, neighbors, n_whole_terms), min(terms / rows, 1.0)


@contextlib.contextmanager
def _bar(shown: bool, n_stages: int) -> Iterator[Callable[[], object]]:
    """Yield what to call after each stage."""
    if not shown:
        yield lambda: None
        return
    with progress_bar("fit", n_stages, "stage") as bar:
        yield bar.update
