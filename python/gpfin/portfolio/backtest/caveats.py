"""What a run's figures would not show by themselves."""

from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.text import listed
from gpfin.data.checks.findings import caveats_of
from gpfin.portfolio.backtest.benchmark import caveats_about_benchmark
from gpfin.portfolio.backtest.performance import Performance
from gpfin.portfolio.costs.terms import caveats_about_costs
from gpfin.portfolio.market.cash import caveats_about_funds, caveats_about_rate
from gpfin.portfolio.market.faults import faults_in_use, faults_of_benchmark
from gpfin.portfolio.market.universe import caveats_about_members
from gpfin.portfolio.strategies.interface import Engine, Ranges

# Realised volatility above this multiple of the ceiling, over at least so many rows, is no chance.
_WELL_ABOVE, _ENOUGH_ROWS = 1.25, 50

_NEVER_HELD = CaveatKind(
    "never held", "never held, for want of {months} months of prices: {assets}"
)
_DATA_UNUSED = CaveatKind(
    "data unused",
    "data has no effect, as no function of the strategy has an argument named {names}",
)
_UNSOLVED = CaveatKind(
    "no optimum",
    "{count} of {total} decisions had no optimum, and are listed as unsolved. The first {action}, "
    "as {reason}",
)
_RUIN = CaveatKind("ruin", "equity fell to zero on {dates[0]}, so the run ends there, in ruin")
_ABOVE_CEILING = CaveatKind(
    "above the ceiling",
    "realised {risk} was {realised:.1%}, well above the ceiling of {ceiling:.1%} on predicted "
    "{risk}; {cure}",
)


def about_prices(engine: Engine, first: int, earliest: int, months: int = 0) -> list[Caveat]:
    """Return caveats about faults in the prices, for a run from ``first``.

    Its trials start at ``earliest``, and look back at least ``months``. Only a public function
    asks, so its baselines and re-runs do not check again.
    """
    market, days = engine.market, engine.market.prices.days
    holdable = engine.holdable() & (np.arange(len(market.rows)) >= earliest)[:, None]
    back = market.calendar.back(market.rows, max(months, len(market.rows_back) - 1))
    # A user's function is shown all of the past. A position lasts until the next trade.
    since = None if engine.functions else days[back.clip(min=0)]
    trades = market.rows[1:] + min(market.lag, len(days))
    until = days[np.append(trades, len(days)).clip(max=len(days) - 1)]
    faults = faults_in_use(market, holdable, since, until)
    return [
        *market.reading_caveats,
        *caveats_of(faults + faults_of_benchmark(market, first, faults)),
    ]


def about_inputs(engine: Engine, first: int, earliest: int, space: Ranges) -> list[Caveat]:
    """Return caveats about the data, for a run from ``first`` with trials from ``earliest``."""
    market, caveats = engine.market, []
    unused = market.member[first:].any(axis=0) & ~market.tradable[first:].any(axis=0)
    if unused.any() and market.history_months:
        assets = market.assets[np.flatnonzero(unused)]
        caveats.append(_NEVER_HELD(assets=assets, months=market.history_months))
    caveats += caveats_about_members(market.universe, market.days[first:], market.assets)
    cash_row = engine.first_cash_row(earliest)
    caveats += caveats_about_rate(market.cash_rate, market.prices.days, cash_row)
    decided, tradable = market.days[earliest:], market.tradable[earliest:]
    caveats += caveats_about_costs(
        market.costs, market.prices.days, market.assets, decided, tradable
    )
    if market.data and not engine.tables():
        caveats.append(_DATA_UNUSED(names=listed(market.data, 8)))
    return caveats + about_data(engine) + engine.caveats(earliest, space)


def about_data(engine: Engine) -> list[Caveat]:
    market = engine.market
    by_table = (
        market.data[name].caveats(market.prices.days, market.assets) for name in engine.tables()
    )
    return [caveat for caveats in by_table for caveat in caveats]


def about_outcome(run: Performance, space: Ranges) -> list[Caveat]:
    market, strategy, caveats = run._market, run._strategy, []
    if len(unsolved := run.unsolved):
        _, action, reason = unsolved.iloc[0]
        counts: dict[str, Any] = {"count": len(unsolved), "total": len(run.weights)}
        caveats.append(_UNSOLVED(dates=unsolved.index, action=action, reason=reason, **counts))
    if market.funded:
        start = int(pd.DatetimeIndex(market.prices.index).searchsorted(run.equity.index[0]))
        caveats += caveats_about_funds(
            market.prices, start, run.weights.to_numpy(), market.cash_rate
        )
    caveats += caveats_about_benchmark(run.equity, market.benchmark)
    caveats += run._execution.caveats(market, run.turnover)
    if run.ruined_on is not None:
        return [*caveats, _RUIN(dates=[run.ruined_on.date()])]
    limits = {"volatility": strategy._ceilings(space)}
    if run.settings["benchmark"] is None:  # The statistic is then of the strategy's own benchmark.
        limits["tracking_error"] = strategy._tracking_limits(space)
    for key, values in limits.items():
        ceiling, realised = max(value or np.inf for value in values), run.stats.get(key, 0.0)
        if len(run.returns) >= _ENOUGH_ROWS and realised > _WELL_ABOVE * ceiling:
            facts: Any = {
                "realised": realised,
                "ceiling": ceiling,
                "cure": strategy._cure_for_risk(),
            }
            caveats.append(_ABOVE_CEILING(risk=key.replace("_", " "), **facts))
    return caveats
