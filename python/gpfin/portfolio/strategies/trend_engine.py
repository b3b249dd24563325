"""The trend strategy on one market. Its runs are made in the core, one call each."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.memory import require_memory
from gpfin._base.text import listed
from gpfin.bayesopt.dimensions import Categorical
from gpfin.errors import InputError
from gpfin.portfolio.allocation.faults import unsolved_error
from gpfin.portfolio.allocation.limits import Limits, core_terms
from gpfin.portfolio.strategies.calls import Caller
from gpfin.portfolio.strategies.interface import Engine, Market, Ranges, Unsolved, extremes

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
Signal = tuple[Caller, list[str]] | None


class Switches(NamedTuple):
    """The strategy's options that no study varies, in the core's order."""

    penalty_from_held: bool
    exponential: bool
    calibrate_risk: bool


class TrendEngine(Engine):
    def __init__(
        self,
        market: Market,
        fixed: Mapping[str, Any],
        limits: Limits,
        signals: tuple[Signal, Signal],
        switches: Switches,
        space: Ranges,
        revisited: int,
    ) -> None:
        super().__init__(market)
        size = len(market.table.columns)
        require_memory(f"a backtest of {size:,} assets", size, 8, "use fewer")
        self._fixed, self._limits, self._signals = fixed, limits, signals
        self.learns = switches.calibrate_risk
        windows = extremes("risk_months", space, fixed["risk_months"])
        self._compiled = core.TrendEngine(
            market.compiled,
            limits.bounds,
            limits.groups,
            market.forgoes_interest,
            *switches,
            int(max(windows) - min(windows) + 1),
            revisited,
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
            names = market.table.columns[market.tradable[decision]].tolist()
            where = f" on {market.days[decision]}{', with max_vol as calibrated,' * self.learns}"
            limits = self._limits, ceiling, values["max_leverage"]
            error = unsolved_error(solution, names, *limits, where)
            unsolved[decision] = Unsolved(error, solution[2] == "ceiling_too_low")
        return unsolved

    def shared_work(self, values: Mapping[str, Any]) -> float:
        return float(values["risk_months"])

    def require_history(self, first: int, space: Ranges) -> None:
        months, counts, assets = self._shortest_windows(first, space)
        short = (counts < 2) & (assets > 0)
        if self._signals[1] is None and short.any():
            at = int(short.argmax())
            raise InputError(
                f"risk_months={months} leaves {counts[at]} return on "
                f"{self.market.days[first + at]}, and a covariance needs two; use a longer window, "
                "or fill the gap in the dates"
            )

    def first_cash_row(self, first: int) -> int:
        if self._signals[0] is None and self.market.forgoes_interest:
            return max(int(self.market.rows_back[-1, first]), 0)
        return super().first_cash_row(first)

    def doubts(self, first: int, space: Ranges) -> list[str]:
        limited = [
            extremes(name, space, self._fixed[name]) for name in ("max_vol", "risk_aversion")
        ]
        if self._signals[1] is not None or not any(map(any, limited)):
            return []
        return self._singular_windows(first, space) + self._sparse_quotes(first)

    def _shortest_windows(self, first: int, space: Ranges) -> tuple[int, Any, Any]:
        """Return the months of the shortest risk window, and by decision its returns and assets."""
        market = self.market
        months = int(min(extremes("risk_months", space, self._fixed["risk_months"])))
        counts = market.rows - market.rows_back[months]
        return months, counts[first:], market.tradable[first:].sum(axis=1)

    def _singular_windows(self, first: int, space: Ranges) -> list[str]:
        months, counts, assets = self._shortest_windows(first, space)
        singular = counts <= assets
        if 0 not in extremes("shrinkage", space, self._fixed["shrinkage"]) or not singular.any():
            return []
        at = int(singular.argmax())
        day = self.market.days[first + at]
        return [
            f"the risk window has fewer rows than the assets need: on {day}, risk_months={months} "
            f"gives {counts[at]} returns for {assets[at]} assets, so some positions look free of "
            'risk. Give shrinkage="ledoit-wolf", or a longer window'
        ]

    def _sparse_quotes(self, first: int) -> list[str]:
        """Find assets most of whose prices, in some year, follow a row with no new price."""
        market = self.market
        last_year = np.searchsorted(market.table.days, market.table.days[-1] - 365)
        start = min(int(market.rows[first]), int(last_year))
        values, days = market.table.values[start:], market.table.days[start:]
        years = np.flatnonzero(np.diff(days[2:].astype("datetime64[Y]").astype(int), prepend=-9999))
        if len(years) == 0 or market.tradable[first:].sum(axis=1).max() < 2:
            return []
        sparse = np.zeros((len(years), values.shape[1]), dtype=bool)
        quoted = ~np.isnan(values[1:])
        # Prices with a coarse tick often repeat, so repeats must be nearly the rule to count.
        for fresh, share in (quoted, 0.45), (quoted & (values[1:] != values[:-1]), 0.75):
            after_gap = np.add.reduceat(fresh[1:] & ~fresh[:-1], years, dtype=int)
            total = np.add.reduceat(fresh[1:], years, dtype=int)
            sparse |= (after_gap >= 6) & (after_gap > share * total)
        sparse &= market.tradable[first:].any(axis=0)
        if not sparse.any():
            return []
        names = listed(market.table.columns[np.flatnonzero(sparse.any(axis=0))], 10)
        year = days[2 + years[sparse.any(axis=1).argmax()]].astype("datetime64[Y]")
        return [
            f"quoted less often than the rows come, first in {year}: {names}. Correlations then "
            "look too low, and true risk can pass the ceiling; keep the rows that price them all"
        ]


def _bound(signal: tuple[Caller, list[str]], values: Mapping[str, Any]) -> Callable[[int], Array]:
    caller, names = signal
    return caller.bound_to({name: values[name] for name in names})
