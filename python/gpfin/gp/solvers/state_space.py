"""Exact regression on one input in linear time, for kernels that have a Markov form."""

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.errors import InputError
from gpfin.gp.state import Observations
from gpfin.kernels import Kernel
from gpfin.kernels._markov import MARKOV_NAMES, MarkovKind
from gpfin.kernels._scales import Scales

SOLVERS = ("auto", "dense", "state-space")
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


def series_evidence(
    form: core.MarkovForm, rows: Observations, trend: core.Trend | None
) -> core.Evidence:
    return core.SeriesEvidence(form, *_arrays(rows), trend)


def prior_of(form: core.MarkovForm, theta: Array) -> core.SeriesPosterior:
    return core.SeriesPosterior(form, np.empty(0), np.empty((0, 1)), _NO_NOISE, None, theta)


class StateSpaceSolver:
    name = "state-space"

    def __init__(
        self, form: core.MarkovForm, rows: Observations, trend: core.Trend | None, theta: Array
    ) -> None:
        self.posterior = core.SeriesPosterior(form, *_arrays(rows), trend, theta)

    def extend(self, more: Observations) -> bool:
        """Return False, with nothing changed, unless the rows can simply follow the others."""
        return self.posterior.append(*_arrays(more))
