"""A function that is given all the rows at once, and answers for every date."""

import contextlib
import functools
import hashlib
import itertools
import reprlib
import threading
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, float_array
from gpfin._base.dated_table import DatedTable
from gpfin._base.parallel import Workers, joblib_backend, thread_count
from gpfin.errors import InputError
from gpfin.portfolio.functions.clock import RunClock
from gpfin.portfolio.functions.function import UserFunction, described_params
from gpfin.portfolio.functions.perturbations import PerturbableTable, Perturbation
from gpfin.portfolio.market.market import Market

_SPARE_BYTES = 2**26

Params: TypeAlias = Mapping[str, Any]
#: Parameters, and how the later rows are perturbed, if they are.
Call: TypeAlias = tuple[Params, Perturbation | None]


class WholeHistoryFunction(UserFunction):
    """Its *answer* has, by decision and asset, the latest row up to that date; NaN where blank."""

    advice = "It is called once for each set of parameters, and n_jobs shares out those calls."

    def __init__(
        self,
        role: str,
        function: Callable[..., Any],
        passed: Collection[str],
        market: Market,
        clock: RunClock | None = None,
        not_taken: Collection[str] = (),
    ) -> None:
        """``not_taken`` names the parameters of a set that are for the rest of the strategy."""
        super().__init__(role, function, passed, market, clock or RunClock())
        self._passed, self._not_taken = list(passed), frozenset(not_taken)
        #: An entry holds its parameters, so that no other object can take the id of one.
        self._kept: dict[Hashable, tuple[Params, Array]] = {}
        self._workers: Any = None
        # The function may reuse one table, or seed NumPy's global generator.
        self._one_at_a_time = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.role, self._function, self._passed, self.market, None, self._not_taken
        return WholeHistoryFunction, arguments

    def key_of(self, params: Params) -> Hashable:
        """Return the same for sets that make one call. A value with no hash must be one object."""
        return frozenset(
            (name, _hashable(value))
            for name, value in params.items()
            if name not in self._not_taken
        )

    def answer(self, params: Params) -> Array:
        """Return the answer, which is kept until it is forgotten."""
        if (key := self.key_of(params)) not in self._kept:
            self._kept[key] = params, self.call(params)
        return self._kept[key][1]

    def as_ready(self, sets: Sequence[Params]) -> Iterator[int]:
        """Yield the position of each set, once any workers have found its answer.

        They go on with the others meanwhile. An error shows only when its answer is asked for.
        """
        keys = [self.key_of(params) for params in sets]
        unknown = {key: index for index, key in enumerate(keys) if key not in self._kept}
        new = [] if self._workers is None else list(unknown.values())
        for place, answer in self.attempts([(sets[index], None) for index in new]):
            if answer is not None:
                self._kept[keys[new[place]]] = sets[new[place]], answer
            yield new[place]
        yield from sorted({*range(len(sets))} - {*new})

    def forget(self, sets: Iterable[Params]) -> None:
        for params in sets:
            self._kept.pop(self.key_of(params), None)

    def keep_only(self, sets: Iterable[Params]) -> None:
        """Forget the answers for other sets, if the answers take much room."""
        if len(self._kept) * self.market.tradable.size * 8 > _SPARE_BYTES:
            wanted = {self.key_of(params) for params in sets}
            self._kept = {key: kept for key, kept in self._kept.items() if key in wanted}

    def attempts(self, calls: Sequence[Call]) -> Iterator[tuple[int, Array | None]]:
        """Yield each call's position and answer, as it finishes. One that fails gives None."""
        if self._workers is None:
            yield from enumerate(itertools.starmap(self._attempt, calls))
            return
        for made, finished in enumerate(self._workers.stream(calls), self.clock.calls + 1):
            self.clock.reached(made)
            yield finished

    @contextlib.contextmanager
    def on_workers(self, n_jobs: int, params: Params) -> Iterator[None]:
        """Within this, calls are shared out. A helper must give the same answer for ``params``."""
        if n_jobs == 1:
            yield
            return
        workers: Any
        if type(joblib_backend("processes")).__name__ in ("NoneType", "LokyBackend"):
            from gpfin._base.helper_processes import HelperProcesses

            agrees = functools.partial(self._gives, params, _digest(self.answer(params)))
            workers = HelperProcesses(self._attempt, thread_count(n_jobs), agrees, self.module)
        else:
            workers = Workers(self._attempt, n_jobs, prefer="processes")
        try:
            with workers as self._workers:
                yield
        finally:
            self._workers = None

    def call(self, params: Params, perturbation: Perturbation | None = None) -> Array:
        """Call it on copies, which it is free to change."""
        dates = self.market.prices.index
        params = {name: value for name, value in params.items() if name not in self._not_taken}
        if perturbation is None:
            arrays = [table.values.copy(order="F") for table in self.aligned]
        else:
            arrays = [table.perturbed(perturbation) for table in self._perturbable]
        frames = [
            table.labelled(array, dates, table.columns)
            for table, array in zip(self.aligned, arrays, strict=True)
        ]
        # Invented values may divide by zero where the real ones do not.
        quiet = contextlib.nullcontext() if perturbation is None else np.errstate(all="ignore")
        try:
            with self._one_at_a_time, quiet:
                return self._at_decisions(self._invoke(frames, params))
        except Exception as error:
            raise self._blamed(error, params, "over the whole history")  # noqa: B904 (it is mostly the same error)

    def require_finite(self, row: Array, decision: int, params: Params) -> None:
        """An infinite value is a fault only in a run that comes to its decision."""
        market = self.market
        for asset in market.assets[np.isinf(row)][:1]:
            raise InputError(
                f"the answer of {self.role} on {market.days[decision]} is infinite for {asset}, "
                f"with {described_params(params)}. Was it divided by a volatility of zero?"
            )

    def _attempt(self, params: Params, perturbation: Perturbation | None) -> Array | None:
        try:
            return self.call(params, perturbation)
        except MemoryError:
            raise
        except Exception:
            return None

    def _gives(self, params: Params, digest: str) -> bool:
        return _digest(self.call(params)) == digest

    @functools.cached_property
    def _perturbable(self) -> list[PerturbableTable]:
        return [PerturbableTable(table.values) for table in self.aligned]

    def _at_decisions(self, answer: Any) -> Array:
        market, name = self.market, f"the answer of {self.role}"
        frame = self._as_frame(name, answer)
        if isinstance(frame, pd.DataFrame) and _is_plain(frame, market.prices.index):
            columns, rows = frame.columns, frame.to_numpy()[market.rows].astype(float, copy=False)
        else:
            table = DatedTable.of(name, frame, infinite=True)
            columns, rows = table.columns, table.latest(market.days)
        if columns.equals(market.assets):
            return np.ascontiguousarray(rows)
        by_asset = np.full((len(rows), len(market.assets)), np.nan)
        by_asset[:, market.places_of(name, columns.tolist())] = rows
        return by_asset

    def _as_frame(self, name: str, answer: Any) -> Any:
        prices = self.market.prices
        if isinstance(answer, np.ndarray):
            if answer.shape != prices.values.shape:
                raise InputError(
                    f"{name} is an array of the shape {answer.shape}, but the prices have the "
                    f"shape {prices.values.shape}"
                )
            return pd.DataFrame(float_array(name, answer), prices.index, prices.columns, copy=False)
        if (
            isinstance(answer, pd.Series)
            and len(prices.columns) == 1
            and not answer.index.isin(prices.columns).any()
        ):
            return answer.to_frame().set_axis(prices.columns, axis=1)
        by_asset = isinstance(answer, pd.Series) and answer.index.isin(prices.columns).any()
        if answer is None or by_asset or isinstance(answer, Mapping | list | tuple):
            what = f"one row of {self.role}" if by_asset else reprlib.repr(answer)
            raise InputError(
                f"{name} is {what}, but with whole_history=True it must be a table by date and "
                "asset"
            )
        return answer


def _hashable(value: Any) -> Any:
    try:
        hash(value)
    except TypeError:
        return id(value)
    return type(value), value


def _is_plain(frame: pd.DataFrame, dates: pd.DatetimeIndex) -> bool:
    """Whether it needs no checking: it has the prices' own rows, and only plain numbers."""
    return (
        frame.index.dtype == dates.dtype
        and frame.index.equals(dates)
        and frame.columns.is_unique
        and len(dtypes := set(frame.dtypes)) == 1
        and all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in dtypes)
    )


def _digest(answer: Array) -> str:
    return hashlib.sha256(np.nan_to_num(answer).tobytes()).hexdigest()
