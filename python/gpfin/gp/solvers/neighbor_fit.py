"""The search for hyperparameters under Vecchia's likelihood.

It climbs on a sample of the likelihood's terms, so that its cost hardly grows with the rows. Each
term still has its neighbours among all the rows, and they are found again as the scales are learned.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.parallel import progress_bar
from gpfin.gp.fitting.climbing import _ends, climb
from gpfin.gp.fitting.growth import can_grow
from gpfin.gp.fitting.hyperparameters import settled
from gpfin.gp.fitting.problem import Problem
from gpfin.gp.solvers.metric import metric_of
from gpfin.gp.state import Observations
from gpfin.gp.theta import Theta

FEW_NEIGHBORS = 30
# For each climb: its terms, and the gain in log likelihood for each term at which it ends. The
# starts are compared in the first.
_STAGES = ((1000, 3e-4), (2000, 1e-4), (4000, 3e-5), (12000, 1e-5))
_FEWEST_TERMS = 2000


@dataclass(frozen=True)
class NeighborFit:
    kernel: core.Kernel
    #: Whether the kernel has a full metric.
    rotated: bool
    trend: core.Trend | None
    neighbors: int

    def model(self, rows: Observations, theta: Array, with_trend: bool = True) -> core.NeighborModel:
        trend = self.trend if with_trend else None
        data = core.Model(
            self.kernel, rows.x, rows.targets, serial=True, known_noise=rows.noise, trend=trend
        )
        metric = metric_of(self.kernel, Theta.of(theta).kernel_values, rows.x, self.rotated)
        return core.NeighborModel(data, metric)

    def learn(self, problem: Problem, n_restarts: object, progress: bool) -> Array:
        rows, box = problem.data.rows.informative(), problem.box
        theta, fit, share = problem.theta, None, 1.0
        for stage, (terms, tolerance) in _shown(list(enumerate(_STAGES)), progress):
            last = stage == len(_STAGES) - 1
            count = self.neighbors if last else min(self.neighbors, FEW_NEIGHBORS)
            if count > FEW_NEIGHBORS:
                terms = max(terms * FEW_NEIGHBORS // count, _FEWEST_TERMS)
            terms = min(terms, len(rows))
            whole = len(rows) if terms == len(rows) else max(terms**2 // (4 * len(rows)), 1)
            model = self.model(rows, box.starts[0] if stage == 0 else theta)
            evidence: core.Evidence = core.NeighborEvidence(model, count, whole)
            # Until the last climb, a sample counts only for its own size beside the prior.
            before, share = share, 1.0 if last else terms / len(rows)
            evidence = evidence if last else _scaled(evidence, share, len(theta))
            tolerance *= share * len(rows)
            if stage > 0:
                fit = core.fit_hyperparameters(
                    evidence,
                    theta[None],
                    box.prior(),
                    tolerance,
                    curvature=None if fit is None else fit.curvature * share / before,
                    curvature_guess=box.stiffness(theta, problem.scales),
                )
            elif can_grow(problem.kernel, problem.scales):
                theta = climb(problem, evidence, n_restarts)
                continue
            else:
                starts, prior = problem.starts(n_restarts), box.prior(on_sample=True)
                fit = max(_ends(problem, evidence, starts, prior, tolerance), key=lambda f: f.value)
            theta = fit.theta
        assert fit is not None
        return settled(fit)


def _scaled(evidence: core.Evidence, share: float, size: int) -> core.Evidence:
    def evaluate(theta: Array) -> tuple[float, Array]:
        value, gradient = evidence(theta)
        return share * value, share * gradient

    return core.CalledEvidence(evaluate, size)


def _shown(stages: list[Any], progress: bool) -> Iterator[Any]:
    with progress_bar("fit", len(stages), "climb") if progress else contextlib.nullcontext() as bar:
        for stage in stages:
            yield stage
            if bar is not None:
                bar.update()
