"""The trend strategy on one market. Its runs are made in the core, one call each."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gpfin._base import core
from gpfin._base.caveats import Caveat
from gpfin._base.checks import Array
from gpfin._base.memory import require_memory
from gpfin.bayesopt.dimensions import Categorical
from gpfin.portfolio.allocation.faults import unsolved_error
from gpfin.portfolio.allocation.limits import Limits, core_terms
from gpfin.portfolio.functions.past import PastFunction, Reader
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.risk.function import checked_covariance
from gpfin.portfolio.risk.windows import require_two_returns, singular_windows, sparse_quotes
from gpfin.portfolio.signals.function import checked_expected_returns
from gpfin.portfolio.strategies.interface import (
    BaseStrategy,
    Engine,
    Ranges,
    Trials,
    Unsolved,
    extremes,
)

LEDOIT_WOLF = "ledoit-wolf"
#: What a study can tune, in the core's order, with what stands for None there.
TUNABLE = {
    "trend_months": 0.0,
    "risk_months": 0.0,
    "ridge": 0.0,
    "max_vol": math.inf,
    "shrinkage": math.nan,
    "risk_aversion": 0.0,
    "trade_penalty": 0.0,
    "max_leverage": math.inf,
}

#: A user's estimate, and the names of the parameters that it takes; or None for the built-in one.
Signal = tuple[PastFunction, list[str]] | None


class Switches(NamedTuple):
    """The strategy's options that no study varies, in the core's order."""

    penalty_from_held: bool
    exponential: bool
    calibrate_risk: bool


class TrendEngine(Engine):
    def __init__(
        self,
        strategy: BaseStrategy,
        market: Market,
        trials: Trials,
        limits: Limits,
        estimates: Mapping[str, tuple[Callable[..., Any], list[str]]],
        switches: Switches,
    ) -> None:
        """``estimates`` has any functions of the user's, with the parameters that each takes."""
        super().__init__(strategy, market, trials)
        space, size = trials.space, len(market.assets)
        require_memory(f"a backtest of {size:,} assets", size, 8, "use fewer")

        def signal(role: str, read: Reader, numbers: int) -> Signal:
            if role not in estimates:
                return None
            function, names = estimates[role]
            return PastFunction(
                role, function, names, market, self.pace, read, numbers, bool(space)
            ), names

        self._limits = limits
        self._signals = (
            signal("expected_returns", checked_expected_returns, size),
            signal("covariance", checked_covariance, size**2),
        )
        self.functions = [each[0] for each in self._signals if each is not None]
        self.learns = switches.calibrate_risk
        windows = extremes("risk_months", space, self.values["risk_months"])
        self._compiled = core.TrendEngine(
            market.compiled,
            limits.bounds,
            limits.groups,
            market.forgoes_interest,
            *switches,
            int(max(windows) - min(windows) + 1),
            _revisited(market, trials.months) if space else 0,
            "shrinkage" in space,
        )

    def policy(self, values: Mapping[str, Any]) -> core.Policy:
        return core.TrendPolicy(self._compiled, self._parameters(values))

    def family(self, fixed: Mapping[str, Any], space: Ranges) -> core.PolicyFamily | None:
        if any(self._signals):
            return None
        setters = []
        for name, dimension in space.items():
            choices = dimension.choices if isinstance(dimension, Categorical) else ()
            numbers = [TUNABLE[name] if own in (None, LEDOIT_WOLF) else own for own in choices]
            setters.append((list(TUNABLE).index(name), numbers))
        return core.TrendFamily(self._compiled, self._parameters(fixed), setters)

    def _parameters(self, values: Mapping[str, Any]) -> Any:
        means, covariance = self._signals
        terms = core_terms(
            values["ridge"],
            values["max_vol"],
            values["risk_aversion"],
            values["trade_penalty"],
            values["max_leverage"],
        )
        windows = int(values["trend_months"]), int(values["risk_months"])
        shrinkage = None if values["shrinkage"] == LEDOIT_WOLF else values["shrinkage"]
        own = means and _bound(means, values), covariance and _bound(covariance, values)
        return *windows, shrinkage, terms, *own

    def unsolved(self, policy: core.Policy, values: Mapping[str, Any]) -> dict[int, Unsolved]:
        market, unsolved = self.market, {}
        for decision, solution, ceiling in policy.unsolved():
            names = market.assets[market.tradable[decision]].tolist()
            where = f" on {market.days[decision]}{', with max_vol as calibrated,' * self.learns}"
            limits = self._limits, ceiling, values["max_leverage"]
            error = unsolved_error(solution, names, *limits, where)
            unsolved[decision] = Unsolved(error, solution[2] == "ceiling_too_low")
        return unsolved

    def shared_work(self, values: Mapping[str, Any]) -> float:
        return float(values["risk_months"])

    def require_history(self, first: int, space: Ranges) -> None:
        if self._signals[1] is None:
            require_two_returns(self.market, first, self._shortest_window(space))

    def first_cash_row(self, first: int) -> int:
        if self._signals[0] is None and self.market.forgoes_interest:
            return max(int(self.market.rows_back[-1, first]), 0)
        return super().first_cash_row(first)

    def caveats(self, first: int, space: Ranges) -> list[Caveat]:
        limited = [
            extremes(name, space, self.values[name]) for name in ("max_vol", "risk_aversion")
        ]
        if self._signals[1] is not None or not any(map(any, limited)):
            return []
        caveats = []
        if 0 in extremes("shrinkage", space, self.values["shrinkage"]):
            caveats = singular_windows(self.market, first, self._shortest_window(space))
        return caveats + sparse_quotes(self.market, first)

    def _shortest_window(self, space: Ranges) -> int:
        return int(min(extremes("risk_months", space, self.values["risk_months"])))


def _revisited(market: Market, months: int) -> int:
    """Return how many decisions at a time a study's trials come back to, with some to spare."""
    month = market.days.astype("datetime64[M]")
    ends = np.searchsorted(month, month + months, side="right")
    return int((ends - np.arange(len(month))).max()) + 32


def _bound(
    signal: tuple[PastFunction, list[str]], values: Mapping[str, Any]
) -> Callable[[int], Array]:
    function, names = signal
    return function.bound_to({name: values[name] for name in names})
