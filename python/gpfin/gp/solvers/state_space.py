"""Exact regression on one input in linear time, for kernels that have a Markov form."""

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.errors import InputError
from gpfin.gp.fitting.climbing import climb_along_series
from gpfin.gp.fitting.problem import Problem
from gpfin.gp.solvers.draws import Shape, in_turn
from gpfin.gp.solvers.trend import compiled_trend
from gpfin.gp.state import Exact, Observations
from gpfin.kernels import Kernel
from gpfin.kernels._markov import MARKOV_NAMES, MarkovKind
from gpfin.kernels._scales import Scales

# A row costs the square of the state's size here, and the square of the rows in a dense factor.
_ROWS_FOR_EACH_ENTRY = 25
_ENTRIES = {MarkovKind.WHITE: 0, MarkovKind.MATERN32: 2, MarkovKind.MATERN52: 3}
_NO_NOISE = np.empty(0)


def chosen_form(solver: str, kernel: Kernel, rows: int, n_inputs: int) -> core.MarkovForm | None:
    """Return the kernel's Markov form, or None if the solver is to be the dense one."""
    terms = kernel._markov(0) if n_inputs == 1 and solver != "dense" else None
    if terms is None:
        if solver != "state-space":
            return None
        raise InputError(
            f"the state-space solver takes one input, and X has {n_inputs}"
            if n_inputs > 1
            else f"the state-space solver takes sums of {MARKOV_NAMES}, not {kernel!r}"
        )
    size = sum(_ENTRIES.get(term.kind, 1) for term in terms)
    if solver == "auto" and rows < _ROWS_FOR_EACH_ENTRY * (1 + size):
        return None
    return core.MarkovForm(terms, len(kernel._slots(Scales.standard(1))))


def _arrays(rows: Observations) -> tuple[Array, Array, Array]:
    return rows.x[:, 0], rows.targets, _NO_NOISE if rows.noise is None else rows.noise


def prior_of(form: core.MarkovForm, theta: Array) -> core.SeriesPosterior:
    return core.SeriesPosterior(form, np.empty(0), np.empty((0, 1)), _NO_NOISE, None, theta)


class SeriesPosterior:
    def __init__(self, moments: core.SeriesPosterior) -> None:
        self.moments = moments

    def deviations(self, points: Array, generator: np.random.Generator, shape: Shape) -> Array:
        return in_turn(self.moments, points, generator, shape)

    def extend(self, more: Observations) -> bool:
        """The rows must simply follow the others."""
        return self.moments.append(*_arrays(more))

    def log_likelihood(self) -> None:
        return None


class StateSpaceSolver:
    name = "state-space"

    def __init__(self, form: core.MarkovForm, exact: Exact) -> None:
        self._form, self._exact, self._trend = form, exact, compiled_trend(exact)

    def evidence(self, rows: Observations) -> core.Evidence:
        return core.SeriesEvidence(self._form, *_arrays(rows), self._trend)

    def likelihood(
        self, rows: Observations, theta: Array, with_gradient: bool
    ) -> tuple[float, Array]:
        return self.evidence(rows)(theta)

    def learn(self, problem: Problem, n_restarts: object, progress: bool) -> Array:
        return climb_along_series(problem, self.evidence, n_restarts)

    def settled(self, rows: Observations, theta: Array) -> Exact:
        return self._exact

    def condition(self, rows: Observations, theta: Array) -> SeriesPosterior:
        return SeriesPosterior(core.SeriesPosterior(self._form, *_arrays(rows), self._trend, theta))
