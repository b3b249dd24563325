"""Where a strategy's expected returns come from, on one market."""

import functools
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.dated_table import DatedTable
from gpfin.portfolio.allocation.faults import name_bad_vector
from gpfin.portfolio.allocation.labels import labelled_vector
from gpfin.portfolio.functions.answers import for_every_asset
from gpfin.portfolio.functions.clock import RunClock
from gpfin.portfolio.functions.function import UserFunction
from gpfin.portfolio.functions.look_ahead import LookAheadTest, TradedSet, require_no_look_ahead
from gpfin.portfolio.functions.past import PastFunction
from gpfin.portfolio.functions.whole_history import WholeHistoryFunction
from gpfin.portfolio.market.market import Market

_ROLE = "expected_returns"
_KEPT_TABLE_BYTES = 2**26

#: For the core: a table, or a function of the decision, or neither for the trend.
CoreSignal: TypeAlias = tuple[core.SignalTable | None, Callable[[int], Array] | None]


class Signal(ABC):
    """Expected returns on one market."""

    function: UserFunction | None = None

    @abstractmethod
    def for_core(self, values: Mapping[str, Any]) -> CoreSignal:
        """Return it for one run, with these parameters."""

    def by_decision(self, values: Mapping[str, Any]) -> Array | None:
        """Return it by decision and asset, NaN where blank, if that takes one call or none."""
        return None

    def test_look_ahead(self, traded: Sequence[TradedSet], calls: int) -> LookAheadTest | None:
        return None


class TrendSignal(Signal):
    """The paper's trend, which the core works out."""

    def for_core(self, values: Mapping[str, Any]) -> CoreSignal:
        return None, None


class TableSignal(Signal):
    def __init__(self, table: DatedTable, market: Market) -> None:
        priced = table.columns.isin(market.assets)
        # A vendor's table may cover more assets than the prices do.
        labels = table.columns[priced] if priced.any() else table.columns
        self._means = np.full(market.tradable.shape, np.nan)
        places = market.places_of("the table of expected returns", labels.tolist())
        self._means[:, places] = table.latest(market.days)[:, priced]
        self._compiled = core.SignalTable(np.nan_to_num(self._means).T)

    def for_core(self, values: Mapping[str, Any]) -> CoreSignal:
        return self._compiled, None

    def by_decision(self, values: Mapping[str, Any]) -> Array:
        return self._means


class PastSignal(Signal):
    function: PastFunction

    def __init__(
        self,
        function: Callable[..., Any],
        passed: Collection[str],
        not_taken: Collection[str],
        market: Market,
        clock: RunClock,
        revisits: bool,
        blanks: bool,
    ) -> None:
        """With ``blanks``, an asset that is left out or NaN is no view. Without, it is a fault."""
        read: Any = functools.partial(_views, market) if blanks else _whole_answer
        size, self._not_taken = len(market.assets), not_taken
        self.function = PastFunction(_ROLE, function, passed, market, clock, read, size, revisits)

    def for_core(self, values: Mapping[str, Any]) -> CoreSignal:
        taken = {name: value for name, value in values.items() if name not in self._not_taken}
        return None, self.function.bound_to(taken)


def _whole_answer(name: str, answer: Any, decision: int, assets: pd.Index) -> Array:
    means = labelled_vector(name, answer, assets, len(assets))
    name_bad_vector(name, means, list(assets))
    return means.copy()


def _views(market: Market, name: str, answer: Any, decision: int, assets: pd.Index) -> Array:
    by_asset = for_every_asset(market, name, answer, decision, assets)
    means: Array = by_asset[market.tradable[decision]]
    means[np.isnan(means)] = 0.0
    if np.isinf(means).any():
        name_bad_vector(name, means, list(assets))
    return means


class WholeHistorySignal(Signal):
    function: WholeHistoryFunction

    def __init__(
        self,
        function: Callable[..., Any],
        passed: Collection[str],
        not_taken: Collection[str],
        market: Market,
        clock: RunClock,
        tested: bool,
    ) -> None:
        self.function = WholeHistoryFunction(_ROLE, function, passed, market, clock, not_taken)
        self._market, self._tested, self._lock = market, tested, threading.Lock()
        #: The latest few, each with its parameters, so that no other object takes the id of one.
        self._compiled: dict[Hashable, tuple[Mapping[str, Any], CoreSignal]] = {}

    def for_core(self, values: Mapping[str, Any]) -> CoreSignal:
        key, kept = self.function.key_of(values), self._compiled
        with self._lock:
            kept[key] = kept.pop(key) if key in kept else (values, self._compile(values))
            if len(kept) > max(_KEPT_TABLE_BYTES // (8 * self._market.tradable.size), 4):
                del kept[next(iter(kept))]
            return kept[key][1]

    def _compile(self, values: Mapping[str, Any]) -> CoreSignal:
        market, answer = self._market, self.function.answer(values)
        means = np.where(market.tradable & (answer == answer), answer, 0.0)
        if not np.isinf(means).any():
            return core.SignalTable(means.T), None

        def means_on(decision: int) -> Array:
            self.function.require_finite(means[decision], decision, values)
            return np.asarray(means[decision, market.tradable[decision]])

        return None, means_on

    def by_decision(self, values: Mapping[str, Any]) -> Array:
        return self.function.answer(values)

    def test_look_ahead(self, traded: Sequence[TradedSet], calls: int) -> LookAheadTest:
        # Sets that differ only in how they allocate are one call.
        merged: dict[Hashable, TradedSet] = {}
        for traded_set in traded:
            first = merged.setdefault(key := self.function.key_of(traded_set.params), traded_set)
            merged[key] = first._replace(
                decisions=np.union1d(first.decisions, traded_set.decisions)
            )
        return require_no_look_ahead(self.function, list(merged.values()), calls * self._tested)
