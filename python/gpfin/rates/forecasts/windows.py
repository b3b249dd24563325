"""Lagged inputs, and the rolling windows that forecasts are trained on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpfin._base.checks import Array
from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import Days
from gpfin.errors import InputError
from gpfin.rates.forecasts.volatility import Volatility

_SETTLED_ROW = 20
# So many windows tell whether there is anything to forecast.
_EVIDENCE_WINDOWS = 4


class Window(NamedTuple):
    """Past inputs with the changes that followed them, and the inputs to forecast from."""

    inputs: Array
    changes: Array
    latest: Array
    horizon: int
    #: The variance that was expected of `changes`.
    expected: Array
    #: The inputs of this window and a few before it, and the next `Volatility.steady_steps`. They
    #: are empty at a horizon of one row, which does not need them.
    earlier: Array
    steps: Array
    #: For each series, the variance and degrees of freedom expected of the change to come.
    variance: Array
    dof: Array


def standardised(inputs: Array, latest: Array) -> tuple[Array, Array]:
    """Return the inputs, and the latest as one row. An input that never varied is ignored."""
    centres, spreads = inputs.mean(axis=0), inputs.std(axis=0)
    spreads[spreads <= 1e-13 * np.abs(centres)] = np.inf
    return (inputs - centres) / spreads, (latest[None] - centres) / spreads


def as_of(exog: DatedTable, days: Days) -> Array:
    """Return each series' last value on or before each day; NaN where that value is stale.

    A value is stale after ten days, or after three of its series' usual gaps if that is longer.
    """
    aligned = np.full((len(days), len(exog.columns)), np.nan)
    for at, label in enumerate(exog.columns):
        known = np.isfinite(exog.values[:, at])
        seen, values = exog.days[known], exog.values[known, at]
        if not len(seen):
            raise InputError(f"the exogenous series {label} has no values")
        last = np.searchsorted(seen, days, side="right") - 1
        usual_gap = (seen - seen[0]).astype(np.int64) / np.arange(len(seen)).clip(min=1)
        age = (days - seen[last]).astype(np.int64)
        fresh = (last >= 0) & (age <= np.maximum(10, 3 * usual_gap[last]))
        if not fresh.any():
            raise InputError(
                f"the exogenous series {label} runs from {seen[0]} to {seen[-1]}, and does not "
                f"overlap y, which runs from {days[0]} to {days[-1]}"
            )
        aligned[fresh, at] = values[last[fresh]]
    return aligned


def lagged(values: Array, lags: int) -> Array:
    """Return each row beside the ``lags - 1`` before it; NaN where there is no such row."""
    out = np.full((len(values), lags, values.shape[1]), np.nan)
    for lag in range(min(lags, len(values))):
        out[lag:, lag] = values[: len(values) - lag]
    return out.reshape(len(values), lags * values.shape[1])


@dataclass(frozen=True)
class Windows:
    """Series without gaps, and the inputs known at each of their rows."""

    levels: Array
    inputs: Array
    size: int
    #: The rows whose inputs are all known. Only they are forecast from, or learned from.
    usable: NDArray[np.intp]

    @classmethod
    def of(cls, levels: Array, exog: Array, lags: int, exog_lags: int, size: int) -> "Windows":
        inputs = np.hstack([lagged(levels, lags), lagged(exog, exog_lags)])
        return cls(levels, inputs, size, np.flatnonzero(np.isfinite(inputs).all(axis=1)))

    def origins(self, horizon: int) -> NDArray[np.intp]:
        """Return the rows at which a whole window of ``horizon``-row changes has been seen."""
        if len(self.usable) < self.size:
            return self.usable[:0]
        return self.usable[np.searchsorted(self.usable, self.usable[self.size - 1] + horizon) :]

    def rows_before(self, origin: int, horizon: int) -> NDArray[np.intp]:
        """Return the rows of the window whose changes are known at ``origin``."""
        stop = np.searchsorted(self.usable, origin - horizon, side="right")
        return self.usable[stop - self.size : stop]

    def at(
        self, origins: Sequence[int], horizon: int, volatilities: Sequence[Volatility]
    ) -> Iterator[Window]:
        levels, first = self.levels, volatilities[0].first
        variances = np.column_stack([series.variances(horizon) for series in volatilities])
        steps = np.column_stack([series.steady_steps for series in volatilities])
        for origin in origins:
            rows = self.rows_before(origin, horizon)
            earlier = self.usable[: np.searchsorted(self.usable, origin)][
                -_EVIDENCE_WINDOWS * self.size :
            ]
            earlier = earlier if horizon > 1 else earlier[:0]
            yield Window(
                self.inputs[rows],
                levels[rows + horizon] - levels[rows],
                self.inputs[origin],
                horizon,
                # The first few rows have too little behind them to expect anything.
                variances[np.minimum(rows.clip(min=_SETTLED_ROW), origin) - first],
                self.inputs[earlier],
                steps[earlier],
                variances[origin - first],
                np.array([series.dofs[origin - first] for series in volatilities]),
            )
