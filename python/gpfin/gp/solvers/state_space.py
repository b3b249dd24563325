"""Exact regression on one input in linear time, for kernels that have a Markov form."""

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.errors import InputError
from gpfin.gp.fitting.multistart import maximize_series_evidence
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.solvers.base import Posterior, Solver, registered
from gpfin.gp.solvers.draws import Shape, sequential_draws
from gpfin.gp.state import Observations, SolverSettings
from gpfin.kernels import Kernel
from gpfin.kernels._markov import MARKOV_NAMES, MarkovKind
from gpfin.kernels._scales import Scales

# A row costs the square of the state's size here, and the square of the rows in a dense factor.
_ROWS_FOR_EACH_ENTRY = 25
_ENTRIES = {MarkovKind.WHITE: 0, MarkovKind.MATERN32: 2, MarkovKind.MATERN52: 3}
_NO_NOISE = np.empty(0)


def suits_state_space(kernel: Kernel, n_rows: int, n_inputs: int) -> bool:
    """Whether this solver takes the kernel, and would be quicker than the dense one."""
    if n_inputs != 1 or (terms := kernel._markov(0)) is None:
        return False
    state_size = sum(_ENTRIES.get(term.kind, 1) for term in terms)
    return n_rows >= _ROWS_FOR_EACH_ENTRY * (1 + state_size)


def _markov_form(kernel: Kernel, n_inputs: int) -> core.MarkovForm:
    if n_inputs > 1:
        raise InputError(f"the state-space solver takes one input, and X has {n_inputs}")
    if (terms := kernel._markov(0)) is None:
        raise InputError(f"the state-space solver takes sums of {MARKOV_NAMES}, not {kernel!r}")
    return core.MarkovForm(terms, len(kernel._hyperparameters(Scales.standard(1))))


def _arrays(rows: Observations) -> tuple[Array, Array, Array]:
    return rows.x[:, 0], rows.targets, _NO_NOISE if rows.noise is None else rows.noise


def series_prior(kernel: Kernel) -> core.SeriesPosterior:
    """Return the process of a kernel on one input, given no observations."""
    logs = np.log([parameter.value for parameter in kernel._hyperparameters(Scales.standard(1))])
    form, theta = _markov_form(kernel, 1), LogParameters(logs, 0.0).vector()
    return core.SeriesPosterior(form, np.empty(0), np.empty((0, 1)), _NO_NOISE, None, theta)


class SeriesPosterior(Posterior):
    moments: core.SeriesPosterior

    def deviations(self, points: Array, generator: np.random.Generator, shape: Shape) -> Array:
        return sequential_draws(self.moments, points, generator, shape)

    def extend(self, new_rows: Observations) -> bool:
        """The rows must simply follow the others."""
        return self.moments.append(*_arrays(new_rows))


@registered
class StateSpaceSolver(Solver):
    name = "state-space"

    def __init__(self, kernel: Kernel, settings: SolverSettings, n_inputs: int) -> None:
        super().__init__(kernel, settings, n_inputs)
        self._form = _markov_form(kernel, n_inputs)

    def evidence(self, rows: Observations) -> core.Evidence:
        return core.SeriesEvidence(self._form, *_arrays(rows), self.trend)

    def condition(self, rows: Observations, theta: Array) -> SeriesPosterior:
        return SeriesPosterior(core.SeriesPosterior(self._form, *_arrays(rows), self.trend, theta))

    def learn(self, problem: FittingProblem, n_restarts: object, progress: bool) -> Array:
        return maximize_series_evidence(problem, self.evidence, n_restarts)
