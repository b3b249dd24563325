"""What a strategy is given, and what it must answer."""

import contextlib
import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.caveats import Caveat
from gpfin._base.checks import Array, Mask
from gpfin.bayesopt.dimensions import Dimension
from gpfin.errors import GpfinError
from gpfin.portfolio.functions.clock import RunClock
from gpfin.portfolio.functions.function import UserFunction
from gpfin.portfolio.functions.look_ahead import LookAheadTest, TradedSet
from gpfin.portfolio.functions.whole_history import WholeHistoryFunction
from gpfin.portfolio.market.market import Market

#: The parameters that vary from trial to trial. It is empty for a run with fixed parameters.
Ranges: TypeAlias = Mapping[str, Dimension]


class TrialScope(NamedTuple):
    """What the runs of one engine vary, and how many months of decisions each trial covers."""

    space: Ranges
    months: int = 0


NO_TRIALS = TrialScope({})


class Unsolved(NamedTuple):
    """A decision whose allocation had no optimum."""

    error: GpfinError
    #: What it did to come near its limits, in words. With None, it kept the last target.
    fallback: str | None


class Engine(ABC):
    """A strategy on one market. It holds what its runs share, and any thread may use it."""

    #: Whether a policy's decisions depend on what it decided earlier, beyond its last target.
    learns = False
    #: Whether each decision solves an allocation. Runs then share work, and a trial is costly.
    allocates = False
    #: By decision and asset, the weights that it keeps near.
    benchmark_weights: Array | None = None
    #: The function of which one call, for a set of parameters, serves every date.
    whole_history: WholeHistoryFunction | None = None

    def __init__(self, strategy: "BaseStrategy", market: Market, trials: TrialScope) -> None:
        self.strategy, self.market, self.trials = strategy, market, trials
        #: The strategy's own parameters. A table of the data takes the place of a default.
        self.values = parameters_of(strategy, market)
        self.functions: list[UserFunction] = []
        self.clock = RunClock()

    def __reduce__(self) -> tuple[Any, ...]:
        return self.strategy._engine, (self.market, self.trials)

    @abstractmethod
    def policy(self, values: Mapping[str, Any]) -> core.Policy:
        """Return what decides the targets of one run, with these parameters."""

    def forked(self, policy: core.Policy) -> core.Policy:
        """Return one that knows what this has learned, and whose decisions leave it as it is."""
        return policy

    def family(self, fixed: Mapping[str, Any], space: Ranges) -> core.PolicyFamily | None:
        """Return the policies of a space, if the core can make and run them without Python."""
        return None

    def unsolved(self, policy: core.Policy, values: Mapping[str, Any]) -> dict[int, Unsolved]:
        """Return the policy's decisions that had no optimum."""
        return {}

    def shared_work(self, values: Mapping[str, Any]) -> float:
        """Return a number that is the same for parameters whose runs can share their work."""
        return 0

    def by_decision(self) -> list[Array]:
        """Return the strategy's own tables by date, each with a row for every decision."""
        return []

    def holdable(self) -> Mask:
        """Return by decision and asset whether the strategy could hold it."""
        return self.market.tradable

    def require_history(self, first: int, space: Ranges) -> None:
        """Refuse prices on which no decision from ``first`` on could be trusted."""
        return

    def caveats(self, first: int, space: Ranges) -> list[Caveat]:
        """Return what the user should be warned of, about the decisions from ``first`` on."""
        return []

    def caveats_now(self) -> list[Caveat]:
        """Return what the user should be warned of before trading on the last row."""
        return []

    def test_look_ahead(self, traded: Sequence[TradedSet], calls: int) -> LookAheadTest | None:
        """Raise `LookAheadError` if a test finds any. None is that there is nothing to test."""
        return None

    def on_workers(self, n_jobs: int) -> contextlib.AbstractContextManager[None]:
        """Return the context in which the calls of `whole_history` are shared out."""
        if self.whole_history is None:
            return contextlib.nullcontext()
        return self.whole_history.on_workers(n_jobs, self.values)

    def expect(self, work: str, sets: int, decisions: int) -> None:
        """Start the clock of a run that tries so many sets, and makes so many decisions in all."""
        calls = sets if self.whole_history else decisions * len(self.functions)
        self.clock.expect(work, calls, self.functions[0].advice if self.functions else "")

    def tables(self) -> list[str]:
        """Return the names of the tables in the data that the strategy takes."""
        return sorted({name for function in self.functions for name in function.tables})

    def first_cash_row(self, first: int) -> int:
        """Return the row from which the cash rate matters, to a run from decision ``first``."""
        return int(self.market.rows[first])


class BaseStrategy(ABC):
    """A strategy as backtests and studies see it. A subclass is a frozen dataclass.

    Only the first two methods are required. Their names are private because users see them on
    their strategies.
    """

    #: It heads the plots.
    _title: ClassVar[str] = "Strategy"
    #: Whether its targets depend on the run's costs.
    _minds_costs: ClassVar[bool] = False

    @abstractmethod
    def _history_months(self, space: Ranges) -> int:
        """Return the months of prices that an asset needs, at any point of the space."""

    @abstractmethod
    def _engine(self, market: Market, trials: TrialScope) -> Engine:
        """Bind it to a market."""

    def _values(self) -> dict[str, Any]:
        """Return all that a study could tune, by name."""
        return dict(vars(self))

    def _with(self, **changes: Any) -> Self:
        """Return it with other options, which are checked."""
        strategy: Any = self
        changed: Self = dataclasses.replace(strategy, **changes)
        return changed

    def _as_given(self) -> Any:
        """Return what a result shows as its ``strategy``."""
        return self

    def _dates(self) -> pd.DatetimeIndex | None:
        """Return its own decision dates, if it has any."""
        return None

    def _first_day(self) -> np.datetime64 | None:
        """Return the date before which it has nothing to go on, if it knows of one."""
        return None

    def _window_months(self, space: Ranges) -> int:
        """Return its longest window, if that may reach back beyond an asset's first price."""
        return 0

    def _identity(self) -> dict[str, Any]:
        """Return the options by which a checkpoint knows it."""
        return dict(vars(self))

    def _user_params(self) -> list[str]:
        """Return the names of the parameters that the user brought."""
        return []

    def _defaulted(self) -> set[str]:
        """Return the names in `_values` that are only defaults of a function's arguments."""
        return set()

    def _why_untunable(self, name: str) -> str | None:
        """Return why an option of its own is not among its `_values`."""
        return None

    def _needs(self, name: str) -> bool:
        """Whether a parameter must have a value even where the space says it does not apply."""
        return True

    def _default_space(self) -> dict[str, Dimension]:
        return {}

    def _require_tunable(self, name: str, dimension: Dimension) -> None:
        """Refuse a range that one of its `_values` cannot take."""
        if name in vars(self):
            for end in dimension._extremes:
                self._with(**{name: end})

    def _ceilings(self, space: Ranges) -> Sequence[float | None]:
        """Return values among which are its lowest and highest ceilings on volatility."""
        return [None]

    def _tracking_limits(self, space: Ranges) -> Sequence[float | None]:
        """Return the same for its limit on tracking error."""
        return [None]

    def _cure_for_risk(self) -> str:
        """Return advice for when realised volatility is well above its ceiling."""
        return "take less risk"

    def _confined(self, assets: pd.Index, lower: Array, upper: Array) -> Self:
        """Return the strategy with these bounds too, if it can plan around bounds."""
        return self


def parameters_of(strategy: BaseStrategy, market: Market) -> dict[str, Any]:
    """Return all that a study could tune on this market, by name."""
    tables = strategy._defaulted() & market.data.keys()
    return {name: value for name, value in strategy._values().items() if name not in tables}


def engine_for(strategy: BaseStrategy, market: Market, trials: TrialScope = NO_TRIALS) -> Engine:
    """Bind a strategy to the market, with the history and the dates that it asks for."""
    market = market.replace(
        history_months=strategy._history_months(trials.space),
        window_months=strategy._window_months(trials.space),
        strategy_dates=strategy._dates(),
        first_day=strategy._first_day(),
    )
    return strategy._engine(market, trials)


def extremes(name: str, space: Ranges, fixed: Any) -> Sequence[Any]:
    """Return values among which are the lowest and the highest that a parameter takes."""
    return space[name]._extremes if name in space else [fixed]
