"""A user's own estimates, called on the past alone and checked."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.dated import DatedTable
from gpfin.errors import InputError
from gpfin.portfolio.allocation.allocate import labelled_covariance, labelled_vector
from gpfin.portfolio.allocation.faults import name_bad_covariance, name_bad_vector
from gpfin.portfolio.backtest.calendar import Rows
from gpfin.portfolio.strategies.trend import TrendStrategy

_KEPT_BYTES = 2**28


class Signal:
    """The strategy's ``expected_returns`` or ``covariance`` function, as ``role`` says."""

    def __init__(
        self,
        strategy: TrendStrategy,
        role: str,
        table: DatedTable,
        rows: Rows,
        tradable: NDArray[np.bool_],
    ) -> None:
        self._function, self._takes = getattr(strategy, role), strategy._takes(role)
        self._role, self._table, self._rows, self._tradable = role, table, rows, tradable
        self._prices = pd.DataFrame(table.values).ffill().to_numpy()
        # The trials of a study ask again and again for the same dates and parameters.
        numbers = len(table.columns) ** (2 if role == "covariance" else 1)
        self._kept = functools.lru_cache(_KEPT_BYTES // (8 * numbers + 1024), typed=True)(
            self._estimate
        )

    def bound_to(self, values: Mapping[str, Any]) -> Callable[[int], Array]:
        """Return the estimate as a function of the decision, for these parameters."""
        params = {name: values[name] for name in self._takes}
        try:
            hash(tuple(params.values()))
        except TypeError:
            return functools.partial(self._estimate, **params)
        return functools.partial(self._kept, **params)

    def _estimate(self, decision: int, /, **params: Any) -> Array:
        end, held = self._rows[decision] + 1, self._tradable[decision]
        assets, day = self._table.columns[held], self._table.days[end - 1]
        # Copies, since a view would lead back to the later rows.
        dates = self._table.index[:end].copy(deep=True)
        past = pd.DataFrame(self._prices[:end, held], dates, assets.copy(), copy=False)
        try:
            answer = self._function(past, **params)
        except Exception as error:
            error.add_note(f"In {self._role}, on {day}, with {params or 'no parameters'}")
            raise
        name = f"the answer of {self._role} on {day}"
        if answer is None:
            raise InputError(f"{name} is None; the function must return its estimate")
        if self._role == "expected_returns":
            means = labelled_vector(name, answer, assets, len(assets))
            name_bad_vector(name, means, list(assets))
            return means.copy()
        matrix = labelled_covariance(name, answer, assets)
        if len(matrix) != len(assets):
            raise InputError(f"{name} has {len(matrix)} rows, but there are {len(assets)} assets")
        try:
            core.check_covariance(matrix)
        except InputError:
            name_bad_covariance(name, matrix, list(assets))
            raise
        return matrix.copy()
