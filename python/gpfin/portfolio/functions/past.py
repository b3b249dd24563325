"""A function that is called at each decision, and is shown nothing later."""

import functools
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.errors import InputError
from gpfin.portfolio.functions.clock import RunClock
from gpfin.portfolio.functions.function import UserFunction, is_about_writing
from gpfin.portfolio.market.market import Market

_KEPT_ANSWER_BYTES, _KEPT_COLUMN_BYTES = 2**28, 2**29

#: Given a name for messages, a function's answer, the decision, and the assets that may be held
#: then, it returns a checked copy.
Reader: TypeAlias = Callable[[str, Any, int, pd.Index], Array]


class PastFunction(UserFunction):
    """It is shown the rows up to a decision, for the assets that may be held then.

    Those are views and not copies, so a call's cost does not grow with the history. They cannot be
    written to, and nothing leads from them to the later rows.
    """

    advice = (
        "It is called at every decision. A rule that is written over all the dates at once, as "
        "Strategy(rule, whole_history=True), is called once for each set of parameters."
    )

    def __init__(
        self,
        role: str,
        function: Callable[..., Any],
        passed: Collection[str],
        market: Market,
        clock: RunClock,
        read: Reader,
        size: int,
        revisits: bool,
    ) -> None:
        """An answer has ``size`` numbers. With ``revisits``, many runs go over the same dates."""
        super().__init__(role, function, passed, market, clock)
        self._read, self._needs_copies = read, False
        self._kept = functools.lru_cache(_KEPT_ANSWER_BYTES // (8 * size + 1024), typed=True)(
            self.call
        )
        # A spell is a run of decisions that may hold the same assets, and is known by its last.
        ends = np.flatnonzero(np.append(np.diff(market.tradable, axis=0).any(axis=1), True))
        self._spell_ends: list[int] = np.repeat(ends, np.diff(ends, prepend=-1)).tolist()
        spells = _KEPT_COLUMN_BYTES // (market.prices.values.nbytes * (1 + len(self.tables)))
        self._in_spell = functools.lru_cache(max(spells * revisits, 1))(self._columns_until)

    def bound_to(self, params: Mapping[str, Any]) -> Callable[[int], Array]:
        """Return the answer as a function of the decision. Answers are kept for reuse."""
        try:
            hash(tuple(params.values()))
        except TypeError:
            return functools.partial(self.call, **params)
        return functools.partial(self._kept, **params)

    def call(self, decision: int, held: Array | None = None, /, **params: Any) -> Array:
        assets, arrays = self._in_spell(self._spell_ends[decision])
        day, arguments = self.market.days[decision], params
        if held is not None:
            weights = held[self.market.tradable[decision]]
            arguments = params | {"held": pd.Series(weights, assets.copy(deep=True), name="held")}
        try:
            answer = self._answer(decision, assets, arrays, arguments)
            name = f"the answer of {self.role} on {day}"
            if answer is None:
                wanted = "weights" if self.role == "weights" else "estimate"
                raise InputError(f"{name} is None; the function must return its {wanted}")
            return self._read(name, answer, decision, assets)
        except Exception as error:
            raise self._blamed(error, params, f"on {day}")  # noqa: B904 (it is mostly the same error)

    def _answer(
        self,
        decision: int,
        assets: pd.Index,
        arrays: list[NDArray[Any]],
        arguments: Mapping[str, Any],
    ) -> Any:
        end, copied = self.market.rows[decision] + 1, self._needs_copies
        dates = self.market.prices.index[:end]
        frames = [
            table.labelled(
                array[:end].copy(order="F") if copied else core.sealed_view(array[:end]),
                dates,
                assets if table.by_asset else table.columns,
            )
            for table, array in zip(self.aligned, arrays, strict=True)
        ]
        if copied:
            return self._invoke(frames, arguments)
        try:
            # While these frames live, pandas copies a shallow copy of one before writing into it.
            return self._invoke([frame.copy(deep=False) for frame in frames], arguments)
        except ValueError as error:
            if not is_about_writing(error):
                raise
        # Before pandas 3 it does not, and compiled code may ask to write.
        self._needs_copies = True
        return self._answer(decision, assets, arrays, arguments)

    def _columns_until(self, decision: int) -> tuple[pd.Index, list[NDArray[Any]]]:
        """Return the assets that a decision may hold, and the tables with only those."""
        tradable, end = self.market.tradable[decision], self.market.rows[decision] + 1
        return self.market.assets[tradable], [
            table.values.T[tradable, :end].T
            if table.by_asset and not tradable.all()
            else table.values
            for table in self.aligned
        ]
