"""What a run's figures would not show by themselves."""

import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from gpfin._base.text import listed
from gpfin.errors import GpfinWarning
from gpfin.portfolio.backtest.accounts import Accounts
from gpfin.portfolio.backtest.benchmark import doubts_about_benchmark
from gpfin.portfolio.backtest.cash import doubts_about_funds, doubts_about_rate
from gpfin.portfolio.backtest.desk import Desk
from gpfin.portfolio.strategies.interface import Ranges

# Realised volatility above this multiple of the ceiling, over at least so many rows, is no chance.
_WELL_ABOVE, _ENOUGH_ROWS = 1.25, 50


def warn_of(messages: Iterable[str]) -> None:
    """Give each as a warning, from the line that called the public function."""
    for message in messages:
        warnings.warn(message, GpfinWarning, stacklevel=3)


def about_inputs(desk: Desk, first: int, earliest: int, space: Ranges) -> list[str]:
    """Return doubts about the data, for a run from ``first`` with trials from ``earliest``."""
    market, trading, messages = desk.market, desk.setup.trading, []
    unused = market.member[first:].any(axis=0) & ~market.tradable[first:].any(axis=0)
    if unused.any() and (months := desk.setup.history_months):
        names = listed(desk.table.columns[np.flatnonzero(unused)], 10)
        messages.append(f"never held, for want of {months} months of prices: {names}")
    if trading.universe is not None:
        ever = trading.members(desk.days[first:], trading.universe.columns).any(axis=0)
        unpriced = trading.universe.columns[np.flatnonzero(ever)].difference(
            desk.table.columns, sort=False
        )
        if len(unpriced):
            messages.append(
                f"in the universe, but without prices: {listed(unpriced, 10)}. If they were "
                "dropped because they failed, the result flatters the strategy"
            )
    messages += doubts_about_rate(
        trading.cash_rate, desk.table.days, desk.engine.first_cash_row(earliest)
    )
    return messages + desk.engine.doubts(earliest, space)


def about_outcome(run: Accounts, space: Ranges) -> list[str]:
    setup, messages = run._setup, []
    if len(unsolved := run.unsolved):
        messages.append(
            f"{len(unsolved)} of {len(run.weights)} decisions had no optimum, and are listed "
            f"as unsolved. The first {unsolved['action'].iloc[0]}, as {unsolved['reason'].iloc[0]}"
        )
    if setup.trading.cash_rate is None and setup.trading.funded:
        start = int(pd.DatetimeIndex(setup.table.index).searchsorted(run.equity.index[0]))
        messages += doubts_about_funds(setup.table, start, run.weights.to_numpy())
    messages += doubts_about_benchmark(run.equity, setup.trading.benchmark)
    ceiling = max(own or np.inf for own in setup.strategy._ceilings(space))
    volatility = run.stats["volatility"]
    if (day := run.ruined_on) is not None:
        messages.append(f"equity fell to zero on {day.date()}, so the run ends there, in ruin")
    elif len(run.returns) >= _ENOUGH_ROWS and volatility > _WELL_ABOVE * ceiling:
        messages.append(
            f"realised volatility was {volatility:.1%}, well above the ceiling of {ceiling:.1%} on "
            f"predicted volatility; {setup.strategy._cure_for_risk()}"
        )
    return messages
